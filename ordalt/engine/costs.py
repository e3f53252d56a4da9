"""What each kind of work is taken to cost, in seconds on one core.

The engine chooses its route by these and never by a clock, so every machine makes the same choice.
Changing one can turn an exact answer into a simulated one.
"""

# One critical value, by listing a null law's tables.
LISTING_STEP = 4e-5  # for each category, and three more
LISTED_TABLE = 6e-8
LISTED_COUNT = 1.5e-8  # for each category of each table
# The same for U on three categories, and for a sum of scores by Fourier inversion.
SHORTCUT_MARGIN = 5e-6
SHORTCUT_TABLE = 1e-8
INVERTED_TOTAL = 4e-8

# One exact p-value of a sum of scores.
SUM_PVALUE = 5e-4
SUM_STRATUM = 7e-4
SUM_TERM = 1.5e-9
TERMS_IN_A_LISTED_TABLE = 80

# One verdict of Kolmogorov–Smirnov's walk, among many.
WALK_CATEGORY = 3e-6
WALK_CATEGORY_UNIT = 2e-9

# Exact power, by listing how many units of each cell are treated.
LISTED_POPULATION = 1e-3
LISTED_CELL = 4e-8
# Exact power over all pairs of arms.
LINEAR_PAIR = 4e-9
PAIR_CATEGORY = 3e-8  # for a statistic that is not a sum of scores
TRANSFORMED_PAIR = 6e-9
MULTIPLIED_PAIR = 1e-9  # for each row of each population
MULTIPLIED_ROW = 2e-5
SPECTRUM_POINT = 2e-8
SPECTRUM_ROW = 1e-4
SHARE_IN_THE_STATISTIC = 0.3  # of an exact power's cost, for a forecast of a slow function's time

# Random assignments.
HYPERGEOMETRIC_COUNT = 9e-8
LOTTERY_UNIT = 2.5e-6
LOTTERY_TOSS = 2e-9  # one unit in one assignment
REDEALT_COUNT = 5e-9  # with its share of χ², which takes the deals as they come
