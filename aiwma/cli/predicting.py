"""The steps of `aiwma predict`: load, read, code, predict, write and report."""

import argparse
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from aiwma.cli.predictions import Predictions
from aiwma.errors import count
from aiwma.estimator import inputs
from aiwma.estimator.saving import load_model
from aiwma.tabular import writing
from aiwma.tabular.coder import Coder, Numbers
from aiwma.tabular.coding import complete_rows
from aiwma.tabular.reading import read_table
from aiwma.tabular.table import Table


def predict_table(args: argparse.Namespace) -> None:
    writing.check_outputs([args.model, args.target], [args.out])
    model = load_model(args.model)
    coder: Coder = model._coder
    na_values = coder.na_values if args.na_values is None else args.na_values
    target = read_table(
        args.target, coder.names, args.target_sheet, args.decimal, na_values, args.encoding
    )
    output = Predictions(args, target, getattr(model, "classes_", None))

    notes, alerts = list(target.notes), list[str]()
    named = target if model._columns else _by_position(target, inputs.own_names(model), notes)
    X = coder.apply(named, notes, alerts, args.allow_unseen or model.allow_unseen)
    gaps = dict(zip(coder.terms, np.isnan(X).T, strict=True))
    kept = complete_rows("target", {}, gaps, [target], "drop", notes)
    if not kept.all():
        notes.append("those rows get an empty prediction; a fit with --missing impute fills gaps")

    model = inputs.recoded(model, Coder([Numbers(term) for term in coder.terms]))
    rows = pd.DataFrame(X[kept], target.rows[kept], coder.terms, copy=False)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        output.compute(model, rows)
    alerts += dict.fromkeys(str(warning.message) for warning in caught or ())
    alerts += output.write(kept)
    lines = [*(f"note: {n}" for n in notes + output.notes), *(f"warning: {a}" for a in alerts)]
    print(*lines, f"predicted {count(len(rows), 'row')}", sep="\n", file=sys.stderr)


def _by_position(table: Table, names: list[str], notes: list[str]) -> Table:
    """The table under the names x0, x1, … of a model that was fitted to an array."""
    if len(table.columns) != len(names) or all(map(table.find, names)):
        return table
    notes.append("the model was fitted without column names, so columns are matched by position")
    new = dict(zip(table.columns, names, strict=True))
    data, codes, spelled, uncalculated = (
        {new[old]: part[old] for old in new if old in part}
        for part in (table.data, table.codes, table.spelled, table.uncalculated)
    )
    return replace(table, data=data, codes=codes, spelled=spelled, uncalculated=uncalculated)
