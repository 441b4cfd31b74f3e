from owt_bt.options import Options


class StudyOptions(Options):
    window: int = 90
    step: int = 30
    baseline: str = "twap"
