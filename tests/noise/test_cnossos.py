import pytest

from validation.cnossos import direct_error_db, read_case


@pytest.mark.parametrize("number", range(1, 8))
def test_reference_case_within_a_tenth_of_a_decibel(shared, number):
    assert direct_error_db(read_case(shared, number)) <= 0.1
