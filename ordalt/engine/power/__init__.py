"""Power: the chance that the exact test rejects, under a `Law` of the observed table.

Exactly (`exact.py`), when `costs` say that it is affordable. One critical value serves all tables
with the same pooled counts (`rule.py`), and the tables are listed or their law is found as a
convolution (`convolution.py`).

By Monte Carlo (`simulated.py`) otherwise. Trials are drawn, and if their pooled counts are few,
each gets the exact test. If not, the estimate comes from two-phase sampling (`survey.py`): an
approximate test guesses every trial's verdict, a `Judge` tests a sample that favours the close
calls, and a Horvitz–Thompson sum corrects the guesses. The judge is the exact test where that is
quick, and else a Monte Carlo test, whose re-deals come from a shared lottery (`dealing.py`).
Control variates then take out some of the draws' luck.

By the delta method (`approximate.py`), only on request, or to steer a search.
"""
