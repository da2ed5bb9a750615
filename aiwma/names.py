"""The built-in methods, density ratios and designs: the module that defines each, and its label."""

METHODS = {
    "aiwma_log_n": ("aiwma.methods.averaging", "AIWMA-log n"),
    "aiwma_2": ("aiwma.methods.averaging", "AIWMA-2"),
    "aiw_aic": ("aiwma.methods.competitors", "AIW-AIC"),
    "aiw_bic": ("aiwma.methods.competitors", "AIW-BIC"),
    "aiw_saic": ("aiwma.methods.competitors", "AIW-SAIC"),
    "aiw_sbic": ("aiwma.methods.competitors", "AIW-SBIC"),
    "aiw_cv": ("aiwma.methods.competitors", "AIW-CV"),
    "ols": ("aiwma.methods.competitors", "OLS"),
    "iwls": ("aiwma.methods.competitors", "IWLS"),
    "iwls_clip": ("aiwma.methods.competitors", "IWLS-Clip"),
}
PAPER_METHODS = tuple(METHODS)
METHODS["aiwma_clip"] = ("aiwma.methods.clip", "AIWMA-Clip (ours, not the paper's)")
METHODS["ridge"] = ("aiwma.methods.baselines", "Ridge (not the paper's)")
METHODS["boosting"] = ("aiwma.methods.baselines", "Boosting (not the paper's)")

RATIOS = {
    "kliep": ("aiwma.ratios.kliep", "KLIEP"),
    "kliep_target_cv": ("aiwma.ratios.kliep", "KLIEP, target-only CV"),
    "kde": ("aiwma.ratios.kde", "KDE"),
    "gaussian": ("aiwma.ratios.gaussian", "Gaussian"),
    "logistic": ("aiwma.ratios.logistic", "logistic"),
}

DESIGNS = {
    "six_dim": ("aiwma.study.designs", "six-dimensional"),
    "sinc": ("aiwma.study.designs", "sinc"),
    "linear": ("aiwma.study.designs", "linear"),
    "kink": ("aiwma.study.held_out", "kink"),
    "wave": ("aiwma.study.held_out", "wave"),
    "heavy_tails": ("aiwma.study.held_out", "heavy tails"),
    "unequal_noise": ("aiwma.study.held_out", "unequal noise"),
    "wide_target": ("aiwma.study.held_out", "wide target"),
    "no_shift": ("aiwma.study.held_out", "no shift"),
}


def short(spec: str) -> str:
    """The id under which results are stored: `name` for `path/to/file.py:name`."""
    return spec.rpartition(":")[2]


def label(name: str) -> str:
    """How figures and tables name a method or a ratio."""
    known = METHODS | RATIOS
    return known[name][1] if name in known else short(name)
