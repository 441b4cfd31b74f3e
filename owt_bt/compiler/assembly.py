"""Writes a recorded step as a loop in LLVM's assembly language.

Unlike NumPy, a loop that takes one row at a time works out only the side of an `np.where` that is
chosen. One that takes several skips what NumPy would: the work behind an `np.any` that is false.
"""

from collections.abc import Sequence

from owt_bt.compiler.instructions import COMPARISONS, LIKELY, UNLIKELY, Instructions
from owt_bt.compiler.recording import LITERALS, Recording
from owt_bt.compiler.symbols import Element, Loop, Symbol, in_order

_Value = Symbol | float
_Conditions = tuple[tuple[int, bool], ...]
"""Conditions of `np.where`, from the outermost in: the serial of each, and if it must be true."""


class Assembly:
    """`loop(start, stop, constants, arrays)`, which returns the number of rows that it kept.

    `arrays` points to the arrays that the step reads, and then to the outputs.
    """

    def __init__(self, step: Recording, lanes: int) -> None:
        self._step, self._code = step, Instructions(lanes)
        self._slots: dict[Symbol, str] = {}
        self._truths: set[Symbol] = set()
        self._read_arguments()
        self._start_row()
        self._compute([step.keep, step.next_row, *step.updates, *step.outputs])
        self._write_outputs()
        for variable, update in zip(step.state, step.updates, strict=True):
            self._store(variable, self._value(update))
        self._end_row()
        code = self._code
        self.text = _MODULE.format(
            declarations="\n".join(sorted(code.declarations)),
            slots="\n".join(f"{at} = alloca {self._kind(x)}" for x, at in self._slots.items()),
            body="\n".join(code.lines),
        )

    def _read_arguments(self) -> None:
        step, code = self._step, self._code
        self._constants = {
            value: code.joined(
                [code.let(f"load double, ptr {code.offset('%constants', place)}")] * code.lanes
            )
            for value, place in step.constants.items()
        }
        places = range(len(step.elements) + len(step.outputs))
        self._arrays = [code.let(f"load ptr, ptr {code.offset('%arrays', x)}") for x in places]
        for variable, first in zip(step.state, step.first_state, strict=True):
            self._store(variable, self._value(first))

    def _start_row(self) -> None:
        code = self._code
        self._go_on_at("row")
        code.lines.append("%i = load i64, ptr %row.next")
        row = code.joined([code.let("sitofp i64 %i to double")] * code.lanes)
        if code.lanes > 1:
            row = code.apply("add", row, code.joined([f"{x}.0" for x in range(code.lanes)]))
        self._store(self._step.row, row)

    def _end_row(self) -> None:
        """The last lanes start early enough to end at `stop`, so they may repeat some rows."""
        step, code = self._step, self._code
        following = code.let(f"add i64 %i, {code.lanes}")
        if isinstance(step.next_row.operands[0], Symbol):
            asked = code.let(
                f"call i64 @llvm.fptosi.sat.i64.f64(double {self._value(step.next_row)})"
            )
            following = code.let(f"call i64 @llvm.smax.i64(i64 {following}, i64 {asked})")
        more = code.let(f"icmp slt i64 {following}, %stop")
        if code.lanes > 1:
            latest = code.let(f"sub i64 %stop, {code.lanes}")
            following = code.let(f"call i64 @llvm.smin.i64(i64 {following}, i64 {latest})")
        code.lines.append(f"store i64 {following}, ptr %row.next")
        code.lines.append(f"br i1 {more}, label %row, label %done, {LIKELY}")

    def _write_outputs(self) -> None:
        step, code = self._step, self._code
        end = self._open_if(step.keep)
        place = code.let("load i64, ptr %rows.kept" if code.lanes == 1 else "sub i64 %i, %start")
        for array, output in zip(self._arrays[len(step.elements) :], step.outputs, strict=True):
            value = "i64 %i" if output is step.row else f"{code.number} {self._value(output)}"
            code.lines.append(f"store {value}, ptr {code.offset(array, place)}, align 8")
        code.lines.append(f"store i64 {code.let(f'add i64 {place}, {code.lanes}')}, ptr %rows.kept")
        self._go_on_at(end)

    def _compute(self, results: Sequence[Symbol]) -> None:
        """Each symbol is computed once, inside an `if` for each condition that all uses share."""
        order = in_order(results, self._slots.__contains__)
        needed = _conditions(order, results, only_rare=self._code.lanes > 1)
        tests = {x.operands[0].serial: x.operands[0] for x in order if x.operation == "where"}
        opened: list[tuple[tuple[int, bool], str]] = []
        for symbol in order:
            conditions = list(needed[symbol])
            while [condition for condition, _ in opened] != conditions[: len(opened)]:
                self._go_on_at(opened.pop()[1])
            for serial, is_true in conditions[len(opened) :]:
                opened.append(((serial, is_true), self._open_if(tests[serial], is_true)))
            if isinstance(symbol, Loop):
                self._repeat(symbol)
            elif truth := self._logic(symbol):
                self._truths.add(symbol)
                self._store(symbol, truth)
            else:
                self._store(symbol, self._operation(symbol))
        for _, end in reversed(opened):
            self._go_on_at(end)

    def _logic(self, symbol: Symbol) -> str | None:
        """None unless it is true or false. LLVM branches much better on those than on 1 and 0."""
        operation, operands, code = symbol.operation, symbol.operands, self._code
        if operation in COMPARISONS:
            return code.compare(COMPARISONS[operation], *map(self._value, operands))
        if operation == "where" and all(map(self._is_truth, operands[1:])):
            truth, chosen, other = map(self._truth, operands)
            return code.select(truth, chosen, other, kind=code.truth)
        return None

    def _is_truth(self, value: _Value) -> bool:
        return value in self._truths if isinstance(value, Symbol) else value in (0, 1)

    def _operation(self, symbol: Symbol) -> str:
        operation, code = symbol.operation, self._code
        if operation == "after":
            loop, index = symbol.operands
            return self._value(loop.variables[int(index)])
        values = list(map(self._value, symbol.operands))
        if isinstance(symbol, Element):
            array, is_integer = self._arrays[self._step.elements[symbol]], operation == "integer"
            if values:
                return code.gather(array, values[0], is_integer=is_integer)
            return code.load(code.offset(array, "%i"), is_integer=is_integer)
        if operation == "positive":
            return values[0]
        if operation == "where":
            condition = symbol.operands[0]
            weights = UNLIKELY if condition.is_rare else LIKELY
            return code.select(self._truth(condition), values[1], values[2], weights)
        if operation in ("maximum", "minimum"):
            return self._extreme(symbol, *values)
        return code.apply(operation, *values)

    def _extreme(self, symbol: Symbol, one: str, other: str) -> str:
        """NaN if either is."""
        code, test = self._code, "ogt" if symbol.operation == "maximum" else "olt"
        if not isinstance(symbol.operands[1], Symbol):
            return code.select(code.compare(test, other, one), other, one)
        best = code.select(code.compare(test, one, other), one, other, LIKELY)
        return code.select(code.compare("uno", one, one), one, best, UNLIKELY)

    def _repeat(self, loop: Loop) -> None:
        rounds, start = Symbol("variable"), self._code.name("loop")
        firsts = zip(loop.variables, loop.operands, strict=False)
        for variable, first in [(loop, 0.0), (rounds, 0.0), *firsts]:
            self._store(variable, self._value(first))
        self._go_on_at(start)
        going = Symbol("where", loop.variables[0], rounds < loop.most, False)
        self._compute([going])
        end = self._open_if(going)
        updates = [rounds + 1, *loop.updates]
        self._compute(updates)
        for variable, update in zip([rounds, *loop.variables], updates, strict=True):
            self._store(variable, self._value(update))
        self._code.lines += [f"br label %{start}", f"{end}:"]

    def _open_if(self, condition: Symbol, is_true: bool = True) -> str:
        """Returns the label that ends it."""
        code = self._code
        truth, name = code.in_any_lane(self._truth(condition, is_true)), code.name("")
        hint = f", {UNLIKELY if is_true else LIKELY}" if condition.is_rare else ""
        code.lines += [f"br i1 {truth}, label %if{name}, label %end{name}{hint}", f"if{name}:"]
        return f"end{name}"

    def _go_on_at(self, label: str) -> None:
        self._code.lines += [f"br label %{label}", f"{label}:"]

    def _truth(self, value: _Value, is_true: bool = True) -> str:
        code = self._code
        if not isinstance(value, Symbol):
            return code.literal(bool(value) == is_true)
        if value in self._truths and is_true:
            return code.let(f"load {code.truth}, ptr {self._slot(value)}")
        return code.compare("une" if is_true else "oeq", self._value(value), self._value(0.0))

    def _value(self, value: _Value) -> str:
        code = self._code
        if not isinstance(value, Symbol):
            return code.literal(float(value)) if value in LITERALS else self._constants[value]
        if value in self._truths:
            return code.let(f"uitofp {code.truth} {self._truth(value)} to {code.number}")
        return code.load(self._slot(value))

    def _store(self, symbol: Symbol, value: str) -> None:
        self._code.lines.append(f"store {self._kind(symbol)} {value}, ptr {self._slot(symbol)}")

    def _kind(self, symbol: Symbol) -> str:
        return self._code.truth if symbol in self._truths else self._code.number

    def _slot(self, symbol: Symbol) -> str:
        if symbol not in self._slots:
            self._slots[symbol] = self._code.name("%slot")
        return self._slots[symbol]


def _conditions(
    order: Sequence[Symbol], results: Sequence[Symbol], *, only_rare: bool
) -> dict[Symbol, _Conditions]:
    """For each symbol, the conditions that all its uses share."""
    needed: dict[Symbol, _Conditions] = dict.fromkeys(results, ())
    for symbol in reversed(order):
        for index, operand in enumerate(symbol.operands):
            if not isinstance(operand, Symbol):
                continue
            conditions, test = needed[symbol], symbol.operands[0]
            is_choice = index and symbol.operation == "where"
            if is_choice and (not only_rare or (test.is_rare and index == 1)):
                conditions += ((test.serial, index == 1),)
            if needed.setdefault(operand, conditions) != conditions:
                needed[operand] = tuple(x for x in needed[operand] if x in conditions)
    return needed


_MODULE = """
{declarations}
declare i64 @llvm.fptosi.sat.i64.f64(double)
declare i64 @llvm.smax.i64(i64, i64)
declare i64 @llvm.smin.i64(i64, i64)
define i64 @loop(i64 %start, i64 %stop, ptr %constants, ptr %arrays) {{
%row.next = alloca i64
%rows.kept = alloca i64
{slots}
store i64 %start, ptr %row.next
store i64 0, ptr %rows.kept
{body}
done:
%kept = load i64, ptr %rows.kept
ret i64 %kept
}}
"""
