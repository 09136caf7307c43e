

def judge_spacing(case, traces):
    return bool(case.scattered)
