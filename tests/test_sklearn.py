import pandas as pd
import ssatrend
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from ssatrend.sklearn import Detrender


@parametrize_with_checks([Detrender(), Detrender(method="classic", missing="raise")])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_rows_are_detrended_in_a_pipeline(rng):
    frame = pd.DataFrame(rng.standard_normal((6, 80)).cumsum(axis=1)).add_prefix("t")
    found = make_pipeline(Detrender(scale=20)).set_output(transform="pandas").fit_transform(frame)
    assert found.columns.equals(frame.columns)
    assert_array_equal(found, ssatrend.detrend(frame.to_numpy(), scale=20))


def test_the_module_loads_on_first_use(python):
    assert python("import ssatrend; print(ssatrend.sklearn.Detrender(log=True))") == "Detrender(log=True)"
