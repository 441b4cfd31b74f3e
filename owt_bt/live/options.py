from owt_bt.options import Options


class PaperOptions(Options):
    pass
