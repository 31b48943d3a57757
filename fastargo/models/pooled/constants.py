"""The tuned constants of `pooled`, each with its reason.

They were chosen on the studies of docs/pooled.md, and none depends on a location, season or date.
Changing one moves released forecasts. Those that users may change are in `PooledSettings`.

"Change" and "error" are on the model's scale, where 0.1 is about 10% and 0.7 about a doubling.
"""

from typing import Final

# Faults in reporting, which are repaired in the predictors.

# A day's count is compared with the two weeks before it, which hold each weekday twice.
BACKLOG_DAYS: Final = 14
# Real growth rarely doubles a count within those weeks, so a larger count is taken for a backlog.
BACKLOG_FACTOR: Final = 2
# This many are allowed on top, because small counts often double by chance.
BACKLOG_ALLOWANCE: Final = 5
# A weekly count of zero is taken for a missed report if the weeks before it averaged this many:
# a Poisson count with that mean is zero once in 20,000 weeks.
LEAST_MEAN_BEFORE_LAPSE: Final = 10
# The weeks in that average: enough to smooth out one backlog, and few enough to follow a decline.
LAPSE_WEEKS: Final = 4

# The scale that all locations share.

# A location's usual peak is this quantile of its weeks, so that one backlog cannot set it.
PEAK_QUANTILE: Final = 0.95
# A series of zeros has no peak. These stand in, so that dividing by the peak is safe.
LEAST_PEAK_OF_COUNTS: Final = 1.0
LEAST_PEAK_OF_RATES: Final = 1e-3
# This share of the peak is added before the transform, to damp changes between values near zero.
OFFSET_SHARE_OF_PEAK: Final = 0.01
# On the log scale, counts get 1 and one for each this many people instead, for the same reason.
PEOPLE_PER_OFFSET: Final = 1e6
# Levels are measured from this share of the peak. The regression has no intercept, so a level of
# zero has to be an ordinary week.
ORDINARY_SHARE_OF_PEAK: Final = 0.25

# The predictors.

# A larger weekly change is mostly an artefact of reporting, so predictors are cut off here.
LARGEST_CHANGE: Final = 0.7
# Jumps are cut off here before their national mean is taken, so that one state cannot set it.
LARGEST_JUMP: Final = 3 * LARGEST_CHANGE
# The newest weekly changes each get a coefficient. Older ones say little, and share a single one.
CHANGE_LAGS: Final = 3
# The mean of all states is far less noisy than one state, so it needs fewer lags.
NATION_LAGS: Final = 2
# The newest days show a turn before the weekly total does. A single day is too noisy.
RECENT_DAYS: Final = 3
# Levels vary more than changes do. Scaling them by this evens out the ridge penalty on the two.
LEVEL_SCALE: Final = 0.3
# The seasonal curves have a knot every two weeks. A knot every week gave no consistent gain.
SEASON_KNOTS: Final = 26
# With fewer than three years of training weeks, one wave's timing is mistaken for a season.
LEAST_WEEKS_FOR_SEASONS: Final = 156

# The search predictors.

# Volumes below the publisher's threshold are zeros. This share of a series' mean is added to
# keep their log finite.
SEARCH_OFFSET_SHARE: Final = 0.02
# As many lags of the searches' total as there are of the target's own changes.
SEARCH_LAGS: Final = CHANGE_LAGS
# Search terms move together. Their columns are scaled so that, under the ridge penalty, all the
# terms together weigh as much as this many.
TERMS_WEIGH_AS: Final = 2
# Local searches are used if one of this many newest periods has a value. Else they have ended.
LOCAL_SEARCH_PERIODS: Final = 14

# The fit.

# Smaller errors are squared, which uses the data better than the absolute loss does. Larger ones
# count in proportion, so that faults in reporting cannot steer the fit.
SQUARED_BELOW: Final = 0.1
# The ridge penalty grows by this, over the number of training rows. That matters only when rows
# are few, as for a single location.
RIDGE_PRIOR_ROWS: Final = 2.0
# With fewer training weeks the fit would only describe one trend, so persistence is used instead.
LEAST_TRAINING_WEEKS: Final = 4
# The share of a region's or nation's people that its states must have, for their forecasts to
# make its own. A sum falls short by each missing state, whereas a mean hardly moves.
LEAST_SHARE_OF_PEOPLE: Final = {"count": 0.95, "percent": 0.5}

# The prediction intervals.

# A location's recent noise is measured over this many weeks, to follow changes in its reporting.
ROUGHNESS_WEEKS: Final = 8
# Intervals are scaled by how a location's errors compared with those expected over a year, which
# covers every season. As many weeks of "just as expected" are added, to steady that ratio.
RECORD_WEEKS: Final = 52
# In that ratio no error counts as more than this many times its expected size, so that one
# backlog does not widen a year of intervals.
LARGEST_ERROR_RATIO: Final = 4.0
# A fit's residuals are smaller than its errors in weeks that it has not seen.
WIDENING: Final = 1.1
# The size of an error one week ahead that is assumed until there are residuals to go by.
PRIOR_ERROR: Final = 0.2
# That assumption counts as this many residuals, so that a few weeks of data outweigh it.
PRIOR_ROWS: Final = 10
# An error's expected size comes from a linear fit, which could reach zero. It is kept above this
# share of the mean size.
LEAST_SHARE_OF_MEAN_ERROR: Final = 0.3
# That fit estimates a mean, so its loss is squared, except for errors so large as to be faults.
SIZES_SQUARED_BELOW: Final = 1.0
# Its ridge penalty only has to keep the fit defined when its predictors coincide.
SIZES_RIDGE: Final = 1e-4
# Levels span about ±3. They are divided by this to match that fit's other predictors.
SIZES_LEVEL_RANGE: Final = 3
