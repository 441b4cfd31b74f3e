from pathlib import Path
from typing import ClassVar


class Presentable:
    report_kind: ClassVar[str]

    def write_report(self, path: Path) -> None:
        pass
