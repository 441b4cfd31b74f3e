"""Single operations in LLVM's assembly language, on one number or on a vector of them.

Each rounds as NumPy's does, but for the last digit of a logarithm or an exponential.
"""

from itertools import count

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
COMPARISONS = {
    "less": "olt",
    "less_equal": "ole",
    "greater": "ogt",
    "greater_equal": "oge",
    "equal": "oeq",
    "not_equal": "une",
}
_INTRINSICS = {"absolute": "fabs", "floor": "floor", "log": "log", "rint": "rint", "sqrt": "sqrt"}
_C_FUNCTIONS = ("expm1", "log1p")

LIKELY, UNLIKELY = "!prof !0", "!prof !1"
_WEIGHTS = [
    '!0 = !{!"branch_weights", i32 200, i32 1}',
    '!1 = !{!"branch_weights", i32 1, i32 200}',
]


class Instructions:
    """Each method adds its lines, and returns the name of the result.

    Attributes:
        number: The type of a value that has a number in each lane.
        truth: The type of one that is true or false in each.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.number, self.truth = self._of("double"), self._of("i1")
        self.lines: list[str] = []
        self.declarations = set(_WEIGHTS)
        self._names = count()

    def name(self, stem: str) -> str:
        return f"{stem}{next(self._names)}"

    def let(self, instruction: str) -> str:
        name = self.name("%v")
        self.lines.append(f"{name} = {instruction}")
        return name

    def apply(self, operation: str, one: str, *others: str) -> str:
        """The NumPy function of that name."""
        number = self.number
        if operation in _ARITHMETIC:
            return self.let(f"{_ARITHMETIC[operation]} {number} {one}, {others[0]}")
        if operation == "clamp":  # between 0 and the other, and 0 for NaN
            zero = self.literal(0.0)
            positive = self.select(self.compare("ogt", one, zero), one, zero)
            return self.extreme("minimum", positive, others[0], is_known=True)
        if operation in _INTRINSICS:
            suffix = "f64" if self.lanes == 1 else f"v{self.lanes}f64"
            return self._call(f"llvm.{_INTRINSICS[operation]}.{suffix}", number, one)
        if operation in _C_FUNCTIONS:
            return self.joined([self._call(operation, "double", x) for x in self._split(one)])
        raise NotImplementedError(f"np.{operation} cannot be compiled.")

    def extreme(self, operation: str, one: str, other: str, *, is_known: bool) -> str:
        """NaN if either is. It takes one instruction if the other `is_known` to be a number."""
        test = "ogt" if operation == "maximum" else "olt"
        if is_known:
            return self.select(self.compare(test, other, one), other, one)
        best = self.select(self.compare(test, one, other), one, other, LIKELY)
        return self.select(self.compare("uno", one, one), one, best, UNLIKELY)

    def compare(self, test: str, one: str, other: str) -> str:
        return self.let(f"fcmp {test} {self.number} {one}, {other}")

    def select(self, truth: str, chosen: str, other: str, weights: str = "", kind: str = "") -> str:
        """Weights make it a branch, so that the next row need not wait for this one's test."""
        hint, kind = f", {weights}" if weights and self.lanes == 1 else "", kind or self.number
        return self.let(f"select {self.truth} {truth}, {kind} {chosen}, {kind} {other}{hint}")

    def in_any_lane(self, truth: str) -> str:
        if self.lanes == 1:
            return truth
        bits = self.let(f"bitcast {self.truth} {truth} to i{self.lanes}")
        return self.let(f"icmp ne i{self.lanes} {bits}, 0")

    def literal(self, value: float) -> str:
        return str(value) if self.lanes == 1 else f"splat (double {value})"

    def joined(self, numbers: list[str]) -> str:
        """The value that has these numbers in its lanes."""
        if self.lanes == 1:
            return numbers[0]
        value = "poison"
        for lane, each in enumerate(numbers):
            value = self.let(f"insertelement {self.number} {value}, double {each}, i32 {lane}")
        return value

    def load(self, pointer: str, *, is_integer: bool = False) -> str:
        """The numbers that start there."""
        kind = self._of("i64") if is_integer else self.number
        value = self.let(f"load {kind}, ptr {pointer}, align 8")
        return self.let(f"sitofp {kind} {value} to {self.number}") if is_integer else value

    def gather(self, array: str, indices: str, *, is_integer: bool) -> str:
        numbers = []
        for index in self._split(indices):
            pointer = self.offset(array, self.let(f"fptosi double {index} to i64"))
            value = self.let(f"load {'i64' if is_integer else 'double'}, ptr {pointer}")
            numbers.append(self.let(f"sitofp i64 {value} to double") if is_integer else value)
        return self.joined(numbers)

    def store(self, kind: str, value: str, pointer: str) -> None:
        self.lines.append(f"store {kind} {value}, ptr {pointer}, align 8")

    def store_truth(self, truth: str, array: str, index: str) -> None:
        """As NumPy keeps it, a byte for each."""
        value = self.let(f"zext {self.truth} {truth} to {self._of('i8')}")
        pointer = self.let(f"getelementptr i8, ptr {array}, i64 {index}")
        self.lines.append(f"store {self._of('i8')} {value}, ptr {pointer}, align 1")

    def offset(self, array: str, index: str | int) -> str:
        """Numbers, integers and pointers all have eight bytes."""
        return self.let(f"getelementptr i64, ptr {array}, i64 {index}")

    def _of(self, kind: str) -> str:
        return kind if self.lanes == 1 else f"<{self.lanes} x {kind}>"

    def _split(self, value: str) -> list[str]:
        if self.lanes == 1:
            return [value]
        return [
            self.let(f"extractelement {self.number} {value}, i32 {x}") for x in range(self.lanes)
        ]

    def _call(self, function: str, kind: str, value: str) -> str:
        start = f"{kind} @{function}({kind}"
        self.declarations.add(f"declare {start}) nounwind willreturn memory(none)")
        return self.let(f"call {start} {value})")
