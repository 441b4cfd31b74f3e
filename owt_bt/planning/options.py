from owt_bt.options import Options


class PlanOptions(Options):
    pass
