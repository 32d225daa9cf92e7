"""The one path from a scenario to its worth, which both models take.

1. `factors` turns a scenario into factors on the rates, at the `moments` that a model asks for.
2. The model lives its people's lives at those rates, and hands back a `ledger` of person-years, new cases and deaths.
3. `valuation` puts health and money on the ledger.
4. `worth` has the model run again for each replicate and assumption, and writes the limits and the appraisal.
"""
