from owt_bt import Policy, hookimpl


class Stop(Policy):
    name = "stop"

    def target(self, now):
        return float(now.rate < 0.99 * now.top)


class Careful(Policy):
    name = "careful"

    def target(self, now):
        return min(now.top / self.r / 2, 1)


@hookimpl
def owt_register_strategies(register):
    register(Stop)
    register(Careful)
