"""The second step: best linear predictors that pool first-step estimates across locations.

Each function takes a batch of B items, which are separate problems such as origins. An item has up
to R training rows, n locations, and K blocks of predictors with one column for each location.

    Z, Ẑ    the change in the target that is to be predicted, and its prediction
    W       the predictors: Z⁻, the previous change, and then the first-step estimates of Z
    S       the covariance of Z; Σ_ZW and Σ_WW are the other covariances
    E_k     the covariance of the errors of the estimates in block k
    D       the diagonal of the sample covariance of W, which is added as shrinkage
    ρ       the correlation of Z with Z⁻
    Var     the variance of the prediction's error
    F, F⁺   another disease's newest known change, and its change one horizon later
"""

from fastargo_kernels.second_step.alone import alone_predictor
from fastargo_kernels.second_step.constraint import constrain_sum
from fastargo_kernels.second_step.joint import joint_predictor
from fastargo_kernels.second_step.one_state import one_state_predictor

__all__ = ["alone_predictor", "constrain_sum", "joint_predictor", "one_state_predictor"]
