import pytest

from exchange.config.policies import parse_policy
from exchange.replay.entries import SkippedRecords
from exchange.replay.opening import open_recording
from exchange.replay.recorded.choice import Choice
from pitsim.analysis.audit.cases import cases_in
from pitsim.analysis.audit.passes import score, search
from pitsim.analysis.audit.report import report


@pytest.fixture
def audit():
    """The report on a file: of the policies, or with none, of a search."""

    def audit(path, *texts):
        recording = open_recording([path], None, Choice(), skip_invalid=False)

        def read(label):
            return cases_in(recording.mbo_events(SkippedRecords(), keep_queues=True))

        found = score(read, [parse_policy(text) for text in texts]) if texts else search(read)
        return report(found, list(texts))

    return audit
