"""Writes a recorded step as a loop in LLVM's assembly language.

Each operation rounds as NumPy's does, but for the last digit of a logarithm. Unlike NumPy, the loop
works out only the side of an `np.where` that is chosen.
"""

from collections.abc import Sequence
from itertools import count

from owt_bt.engines.compiled.symbols import LITERALS, Loop, Recording, Symbol, in_order

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {
    "less": "olt",
    "less_equal": "ole",
    "greater": "ogt",
    "greater_equal": "oge",
    "equal": "oeq",
    "not_equal": "une",
}
_FUNCTIONS = {
    "absolute": "llvm.fabs.f64",
    "floor": "llvm.floor.f64",
    "log": "llvm.log.f64",
    "log1p": "log1p",
    "rint": "llvm.rint.f64",
    "sqrt": "llvm.sqrt.f64",
}

_Value = Symbol | float
_Conditions = tuple[tuple[int, bool], ...]
"""Conditions of `np.where`, from the outermost in: the serial of each, and if it must be true."""


class Assembly:
    """`scan(rows, constants, arrays)`, which returns the number of rows that it kept.

    `arrays` points to the columns, then to the numbers of the kept rows, and then to the outputs.
    """

    def __init__(self, step: Recording) -> None:
        self._head: list[str] = []
        self._lines: list[str] = []
        self._slots: dict[Symbol, str] = {}
        self._names = count()
        self._constants = {
            value: self._from_table("double", "%constants", place)
            for value, place in step.constants.items()
        }
        for variable, first in zip(step.state, step.first_state, strict=True):
            self._store(variable, self._value(first))
        self._lines += ["br label %row", "row:", "%i = load i64, ptr %rows.done"]
        self._store(step.row, self._let("sitofp i64 %i to double"))
        for index, column in enumerate(step.columns):
            self._store(column, self._let(f"load double, ptr {self._element(index, '%i')}"))
        self._compute([step.keep, *step.updates, *step.outputs])
        self._write_row(len(step.columns), step.keep, step.outputs)
        for variable, update in zip(step.state, step.updates, strict=True):
            self._store(variable, self._value(update))
        self.text = _MODULE.format(
            functions="\n".join(_DECLARATION.format(name) for name in _FUNCTIONS.values()),
            head="\n".join(self._head),
            body="\n".join(self._lines),
        )

    def _write_row(self, place: int, keep: Symbol, outputs: Sequence[Symbol]) -> None:
        end = self._open_if(self._truth(keep))
        kept = self._let("load i64, ptr %rows.kept")
        self._lines.append(f"store i64 %i, ptr {self._element(place, kept)}")
        for index, output in enumerate(outputs, place + 1):
            value, element = self._value(output), self._element(index, kept)
            self._lines.append(f"store double {value}, ptr {element}")
        self._lines.append(f"store i64 {self._let(f'add i64 {kept}, 1')}, ptr %rows.kept")
        self._go_on_at(end)

    def _compute(self, results: Sequence[Symbol]) -> None:
        """Each symbol is computed once, inside an `if` for each condition that all uses share."""
        order = in_order(results, self._slots.__contains__)
        needed = _conditions(order, results)
        tests = {x.operands[0].serial: x.operands[0] for x in order if x.operation == "where"}
        opened: list[tuple[tuple[int, bool], str]] = []
        for symbol in order:
            conditions = list(needed[symbol])
            while [condition for condition, _ in opened] != conditions[: len(opened)]:
                self._go_on_at(opened.pop()[1])
            for serial, is_true in conditions[len(opened) :]:
                end = self._open_if(self._truth(tests[serial], is_true))
                opened.append(((serial, is_true), end))
            if isinstance(symbol, Loop):
                self._repeat(symbol)
            else:
                self._store(symbol, self._operation(symbol))
        for _, end in reversed(opened):
            self._go_on_at(end)

    def _operation(self, symbol: Symbol) -> str:
        operation, let = symbol.operation, self._let
        if operation == "positive":
            return self._value(symbol.operands[0])
        if operation == "after":
            loop, index = symbol.operands
            return self._value(loop.variables[int(index)])
        if operation == "where":
            chosen, other = map(self._value, symbol.operands[1:])
            return self._select(self._truth(symbol.operands[0]), chosen, other)
        one, *others = map(self._value, symbol.operands)
        if operation in _FUNCTIONS:
            return let(f"call double @{_FUNCTIONS[operation]}(double {one})")
        if operation in _ARITHMETIC:
            return let(f"{_ARITHMETIC[operation]} double {one}, {others[0]}")
        if operation in _COMPARISONS:
            truth = let(f"fcmp {_COMPARISONS[operation]} double {one}, {others[0]}")
            return let(f"uitofp i1 {truth} to double")
        if operation in ("maximum", "minimum"):
            test = "ogt" if operation == "maximum" else "olt"
            best = self._select(let(f"fcmp {test} double {one}, {others[0]}"), one, others[0])
            return self._select(let(f"fcmp uno double {one}, 0.0"), one, best)
        raise NotImplementedError(f"np.{operation} cannot be compiled.")

    def _repeat(self, loop: Loop) -> None:
        rounds, start = Symbol("variable"), f"loop{next(self._names)}"
        firsts = zip(loop.variables, loop.operands, strict=False)
        for variable, first in [(loop, 0.0), (rounds, 0.0), *firsts]:
            self._store(variable, self._value(first))
        self._go_on_at(start)
        going = Symbol("where", loop.variables[0], rounds < loop.most, False)
        self._compute([going])
        end = self._open_if(self._truth(going))
        updates = [rounds + 1, *loop.updates]
        self._compute(updates)
        for variable, update in zip([rounds, *loop.variables], updates, strict=True):
            self._store(variable, self._value(update))
        self._lines += [f"br label %{start}", f"{end}:"]

    def _open_if(self, truth: str) -> str:
        """Returns the label that ends it."""
        name = next(self._names)
        self._lines += [f"br i1 {truth}, label %if{name}, label %end{name}", f"if{name}:"]
        return f"end{name}"

    def _go_on_at(self, label: str) -> None:
        self._lines += [f"br label %{label}", f"{label}:"]

    def _truth(self, value: _Value, is_true: bool = True) -> str:
        return self._let(f"fcmp {'une' if is_true else 'oeq'} double {self._value(value)}, 0.0")

    def _select(self, truth: str, chosen: str, other: str) -> str:
        """The weights make it a branch, so the next row need not wait for this one's test."""
        return self._let(f"select i1 {truth}, double {chosen}, double {other}, !prof !0")

    def _from_table(self, kind: str, table: str, place: int) -> str:
        pointer = self._let(f"getelementptr {kind}, ptr {table}, i64 {place}", self._head)
        return self._let(f"load {kind}, ptr {pointer}", self._head)

    def _element(self, array: int, row: str) -> str:
        start = self._from_table("ptr", "%arrays", array)
        return self._let(f"getelementptr double, ptr {start}, i64 {row}")

    def _value(self, value: _Value) -> str:
        if isinstance(value, Symbol):
            return self._let(f"load double, ptr {self._slot(value)}")
        return str(float(value)) if value in LITERALS else self._constants[value]

    def _store(self, symbol: Symbol, value: str) -> None:
        self._lines.append(f"store double {value}, ptr {self._slot(symbol)}")

    def _slot(self, symbol: Symbol) -> str:
        if symbol not in self._slots:
            self._slots[symbol] = self._let("alloca double", self._head)
        return self._slots[symbol]

    def _let(self, instruction: str, lines: list[str] | None = None) -> str:
        name = f"%v{next(self._names)}"
        (self._lines if lines is None else lines).append(f"{name} = {instruction}")
        return name


def _conditions(order: Sequence[Symbol], results: Sequence[Symbol]) -> dict[Symbol, _Conditions]:
    """For each symbol, the conditions that all its uses share."""
    needed: dict[Symbol, _Conditions] = dict.fromkeys(results, ())
    for symbol in reversed(order):
        for index, operand in enumerate(symbol.operands):
            if not isinstance(operand, Symbol):
                continue
            conditions = needed[symbol]
            if index and symbol.operation == "where":
                conditions += ((symbol.operands[0].serial, index == 1),)
            if needed.setdefault(operand, conditions) != conditions:
                needed[operand] = tuple(x for x in needed[operand] if x in conditions)
    return needed


_DECLARATION = "declare double @{}(double) nounwind willreturn memory(none)"
_MODULE = """
{functions}
define i64 @scan(i64 %rows, ptr %constants, ptr %arrays) {{
%rows.done = alloca i64
%rows.kept = alloca i64
store i64 0, ptr %rows.done
store i64 0, ptr %rows.kept
{head}
{body}
%next = add i64 %i, 1
store i64 %next, ptr %rows.done
%more = icmp slt i64 %next, %rows
br i1 %more, label %row, label %done
done:
%kept = load i64, ptr %rows.kept
ret i64 %kept
}}
!0 = !{{!"branch_weights", i32 200, i32 1}}
"""
