"""The second step: best linear predictors that pool first-step estimates, batched over origins."""

from fastargo_kernels.second_step.alone import alone_predictor
from fastargo_kernels.second_step.constraint import constrain_sum
from fastargo_kernels.second_step.joint import joint_predictor
from fastargo_kernels.second_step.one_state import one_state_predictor

__all__ = ["alone_predictor", "constrain_sum", "joint_predictor", "one_state_predictor"]
