"""Writes a recorded step as a loop in LLVM's assembly language.

Unlike NumPy, a loop that takes one row at a time works out only the side of an `np.where` that is
chosen. One that takes several skips what NumPy would: the work behind an `np.any` that is false.
"""

from collections.abc import Sequence

from owt_bt.compiler.branches import in_order, shared_conditions
from owt_bt.compiler.instructions import COMPARISONS, LIKELY, UNLIKELY, Instructions
from owt_bt.compiler.recording import ROW, Form
from owt_bt.compiler.symbols import LEAVES, Loop


class Assembly:
    """`loop(start, stop, constants, arrays, state)`, which returns how many rows it has kept.

    `arrays` points to the arrays that the step reads, and then to the outputs, which are written
    from `start` on. `state` has each variable's lanes, and is left as the last row leaves it.
    """

    def __init__(self, form: Form, lanes: int) -> None:
        self._form, self._code = form, Instructions(lanes)
        self._slots: dict[int, str] = {}
        self._truths: set[int] = set()
        code, state = self._code, range(ROW + 1, ROW + 1 + len(form.updates))
        stored = [code.offset("%state", index * lanes) for index in range(len(state))]
        self._read_arguments()
        self._assign(state, [code.load(pointer) for pointer in stored])
        self._start_row()
        self._compute([form.keep, form.next_row, *form.updates, *form.outputs])
        self._write_outputs()
        following = self._following_row()
        self._assign(state, list(map(self._value, form.updates)))
        self._end_row(following)
        for variable, pointer in zip(state, stored, strict=True):
            code.store(code.number, self._value(variable), pointer)
        self.text = _MODULE.format(
            declarations="\n".join(sorted(code.declarations)),
            slots="\n".join(f"{at} = alloca {self._kind(x)}" for x, at in self._slots.items()),
            body="\n".join(code.lines),
        )

    def _read_arguments(self) -> None:
        form, code = self._form, self._code
        count = sum(node[0] == "constant" for node in form.nodes)
        numbers = (
            code.let(f"load double, ptr {code.offset('%constants', x)}") for x in range(count)
        )
        self._constants = [code.joined([number] * code.lanes) for number in numbers]
        places = range(form.arrays + len(form.outputs))
        self._arrays = [code.let(f"load ptr, ptr {code.offset('%arrays', x)}") for x in places]

    def _start_row(self) -> None:
        code = self._code
        self._go_on_at("row")
        code.lines.append("%i = load i64, ptr %row.next")
        row = code.joined([code.let("sitofp i64 %i to double")] * code.lanes)
        if code.lanes > 1:
            row = code.apply("add", row, code.joined([f"{x}.0" for x in range(code.lanes)]))
        self._assign([ROW], [row])

    def _following_row(self) -> str:
        code, place = self._code, self._form.next_row
        following = code.let(f"add i64 %i, {code.lanes}")
        if self._form.nodes[place] == ("literal", 0):
            return following
        asked = code.let(f"call i64 @llvm.fptosi.sat.i64.f64(double {self._value(place)})")
        return code.let(f"call i64 @llvm.smax.i64(i64 {following}, i64 {asked})")

    def _end_row(self, following: str) -> None:
        code = self._code
        code.store("i64", following, "%row.next")
        more = code.let(f"icmp slt i64 {following}, %stop")
        code.lines += [f"br i1 {more}, label %row, label %done, {LIKELY}", "done:"]

    def _write_outputs(self) -> None:
        form, code = self._form, self._code
        end, kept = self._open_if(form.keep), code.let("load i64, ptr %rows.kept")
        for array, output in zip(self._arrays[form.arrays :], form.outputs, strict=True):
            if output == ROW:
                code.store("i64", "%i", code.offset(array, kept))
            elif form.output_type(output) is bool:
                code.store_truth(self._truth(output), array, kept)
            else:
                code.store(code.number, self._value(output), code.offset(array, kept))
        code.store("i64", code.let(f"add i64 {kept}, {code.lanes}"), "%rows.kept")
        self._go_on_at(end)

    def _compute(self, results: Sequence[int]) -> None:
        """Each operation is done once, inside an `if` for each condition that all uses share."""
        order = in_order(self._form, results, self._slots)
        needed = shared_conditions(self._form, order, results, only_rare=self._code.lanes > 1)
        loops = {loop.place: loop for loop in self._form.loops}
        opened: list[tuple[tuple[int, bool], str]] = []
        for place in order:
            conditions = list(needed[place])
            while [condition for condition, _ in opened] != conditions[: len(opened)]:
                self._go_on_at(opened.pop()[1])
            opened += [(each, self._open_if(*each)) for each in conditions[len(opened) :]]
            if place in loops:
                self._repeat(loops[place])
            elif truth := self._logic(*self._form.nodes[place]):
                self._truths.add(place)
                self._assign([place], [truth])
            else:
                self._assign([place], [self._number(*self._form.nodes[place])])
        for _, end in reversed(opened):
            self._go_on_at(end)

    def _logic(self, operation: str, *operands: int) -> str | None:
        """None unless it is true or false. LLVM branches much better on those than on 1 and 0."""
        code = self._code
        if operation in COMPARISONS:
            return code.compare(COMPARISONS[operation], *map(self._value, operands))
        if operation == "where" and all(map(self._is_truth, operands[1:])):
            truth, chosen, other = map(self._truth, operands)
            return code.select(truth, chosen, other, kind=code.truth)
        return None

    def _number(self, operation: str, *operands: int) -> str:
        code, nodes = self._code, self._form.nodes
        if operation == "after":
            return self._value(operands[1])
        if operation == "element":
            return self._element(*operands)
        values = list(map(self._value, operands))
        if operation == "where":
            weights = UNLIKELY if operands[0] in self._form.rare else LIKELY
            return code.select(self._truth(operands[0]), values[1], values[2], weights)
        if operation in ("maximum", "minimum"):
            return code.extreme(operation, *values, is_known=nodes[operands[1]][0] in LEAVES)
        return code.apply(operation, *values)

    def _element(self, leaf: int, index: int) -> str:
        (kind, number), code = self._form.nodes[leaf], self._code
        array, is_integer = self._arrays[number], kind == "integers"
        if index == ROW:
            return code.load(code.offset(array, "%i"), is_integer=is_integer)
        return code.gather(array, self._value(index), is_integer=is_integer)

    def _repeat(self, loop: Loop) -> None:
        start, firsts = self._code.name("loop"), self._form.nodes[loop.place][1:]
        self._assign([loop.place], [self._code.literal(0.0)])
        self._assign(loop.variables, list(map(self._value, firsts)))
        self._go_on_at(start)
        self._compute([loop.going])
        end = self._open_if(loop.going)
        self._compute(loop.updates)
        self._assign(loop.variables, list(map(self._value, loop.updates)))
        self._code.lines += [f"br label %{start}", f"{end}:"]

    def _open_if(self, condition: int, is_true: bool = True) -> str:
        """Returns the label that ends it."""
        code = self._code
        truth, name = code.in_any_lane(self._truth(condition, is_true)), code.name("")
        hint = f", {UNLIKELY if is_true else LIKELY}" if condition in self._form.rare else ""
        code.lines += [f"br i1 {truth}, label %if{name}, label %end{name}{hint}", f"if{name}:"]
        return f"end{name}"

    def _go_on_at(self, label: str) -> None:
        self._code.lines += [f"br label %{label}", f"{label}:"]

    def _is_truth(self, place: int) -> bool:
        return place in self._truths or self._form.nodes[place] in (("literal", 0), ("literal", 1))

    def _truth(self, place: int, is_true: bool = True) -> str:
        code = self._code
        if place in self._truths and is_true:
            return code.let(f"load {code.truth}, ptr {self._slots[place]}")
        return code.compare("une" if is_true else "oeq", self._value(place), code.literal(0.0))

    def _value(self, place: int) -> str:
        code, (operation, *content) = self._code, self._form.nodes[place]
        if operation == "literal":
            return code.literal(content[0])
        if operation == "constant":
            return self._constants[content[0]]
        if place in self._truths:
            return code.let(f"uitofp {code.truth} {self._truth(place)} to {code.number}")
        return code.load(self._slots[place])

    def _assign(self, places: Sequence[int], values: Sequence[str]) -> None:
        for place, value in zip(places, values, strict=True):
            slot = self._slots.setdefault(place, f"%slot{place}")
            self._code.lines.append(f"store {self._kind(place)} {value}, ptr {slot}")

    def _kind(self, place: int) -> str:
        return self._code.truth if place in self._truths else self._code.number


_MODULE = """
{declarations}
declare i64 @llvm.fptosi.sat.i64.f64(double)
declare i64 @llvm.smax.i64(i64, i64)
define i64 @loop(i64 %start, i64 %stop, ptr %constants, ptr %arrays, ptr %state) {{
%row.next = alloca i64
%rows.kept = alloca i64
{slots}
store i64 %start, ptr %row.next
store i64 %start, ptr %rows.kept
{body}
%kept = load i64, ptr %rows.kept
ret i64 %kept
}}
"""
