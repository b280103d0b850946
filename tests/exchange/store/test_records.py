import pytest
from msgspec.inspect import type_info

from exchange.store.formats.records import Commit, ContractTerms, Head
from exchange.store.sessions import SessionState
from exchange.venue.records import ContractState


@pytest.mark.parametrize("record", [ContractState, ContractTerms, Head, SessionState, Commit])
def test_no_record_holds_a_dataclass_since_compiling_one_garbles_its_annotations(record):
    assert "DataclassType" not in repr(type_info(record))
