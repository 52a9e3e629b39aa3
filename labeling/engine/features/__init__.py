"""From a recording's measurements to the values that an atlas models."""

from .space import FEATURES, FeatureSpace, canonical_features, fit_feature_space

__all__ = ["FEATURES", "FeatureSpace", "canonical_features", "fit_feature_space"]
