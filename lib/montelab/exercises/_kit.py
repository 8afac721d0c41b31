"""Everything that a check is written with. CONTRIBUTING.md says how."""

from montelab.exercises._answer import Wrong, count_of, number, numbers, parts
from montelab.exercises._expect import advice, expect_close, expect_value
from montelab.exercises._expect_chance import (
    expect_estimate,
    expect_independent,
    expect_law,
    expect_proportion,
    expect_scaling,
    normal_pvalue,
    unlikely,
)
from montelab.exercises._expect_gaussian import expect_gaussian, root_slips
from montelab.exercises._registry import exercise
from montelab.exercises._rules import NO_CHANCE, UNIFORMS_ONLY, USES_RNG, draws_only, forbids
from montelab.exercises._show import Named
from montelab.exercises._soundings import soundings_file
from montelab.exercises._table_file import table_file
from montelab.exercises._trial import call, saved

__all__ = [
    "NO_CHANCE",
    "UNIFORMS_ONLY",
    "USES_RNG",
    "Named",
    "Wrong",
    "advice",
    "call",
    "count_of",
    "draws_only",
    "exercise",
    "expect_close",
    "expect_estimate",
    "expect_gaussian",
    "expect_independent",
    "expect_law",
    "expect_proportion",
    "expect_scaling",
    "expect_value",
    "forbids",
    "normal_pvalue",
    "number",
    "numbers",
    "parts",
    "root_slips",
    "saved",
    "soundings_file",
    "table_file",
    "unlikely",
]
