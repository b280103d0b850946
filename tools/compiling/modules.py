"""Which modules are compiled."""

import ast

COMPILED = (
    "exchange/",
    "gateway/",
    "pitsim/backtesting/loop/callbacks.py",
    "pitsim/client/book_state.py",
    "pitsim/client/clock.py",
    "pitsim/client/connection.py",
    "pitsim/client/inbox.py",
    "pitsim/client/ladders.py",
    "pitsim/client/message.py",
    "pitsim/client/scanner.py",
    "pitsim/client/waiters.py",
    "pitsim/client/wire.py",
)

LEFT_ALONE = (
    "exchange/allocation/trace.py",
    "exchange/book/routes.py",
    "exchange/matching/busts.py",
    "exchange/matching/recorded/auctions.py",
    "exchange/matching/trading_day.py",
    "gateway/transport/answers.py",
    "gateway/fix/logs/",
    "gateway/fix/market_data/requests.py",
    "gateway/fix/orders/mass_requests.py",
    "gateway/fix/post_trade/",
    "gateway/fix/orders/rejects.py",
    "gateway/fix/reference_data/securities.py",
    "gateway/fix/reference_data/trading_status.py",
    "pitsim/backtesting/market/lockstep.py",
    "pitsim/backtesting/market/scenario.py",
    "pitsim/backtesting/scoring/trace.py",
    "exchange/config/",
    "exchange/errors.py",
    "gateway/fix/sessions/admin_messages.py",
    "gateway/fix/sessions/advice.py",
    "gateway/fix/sessions/logon.py",
    "gateway/fix/spec/violations.py",
    "gateway/fix/wire/structure.py",
    "gateway/fix/spec/tags.py",
    "gateway/fix/sessions/time_signals.py",
    "gateway/fix/spec/trade_values.py",
    "gateway/fix/spec/values.py",
    "exchange/replay/files.py",
    "exchange/replay/live_replay.py",
    "exchange/replay/opening.py",
    "exchange/replay/readers/",
    "exchange/replay/recorded/book_names.py",
    "exchange/replay/recorded/choice.py",
    "exchange/replay/recorded/formats/dbn_symbols.py",
    "exchange/replay/recorded/formats/recognition.py",
    "exchange/replay/recorded/formats/lobster_names.py",
    "exchange/replay/recorded/notes.py",
    "exchange/replay/recorded/refusals.py",
    "gateway/http/",
    "exchange/venue/reporting/contract_terms.py",
    "gateway/fix/terms/maturity.py",
    "exchange/clearing/money.py",
    "gateway/fix/terms/multileg.py",
    "gateway/transport/acceptor.py",
    "gateway/transport/admin.py",
    "gateway/transport/listening.py",
    "gateway/transport/lockstep.py",
    "gateway/process/",
    "gateway/server.py",
    "exchange/store/export.py",
    "exchange/store/folder.py",
    "exchange/store/recovery.py",
    "exchange/store/snapshots/snapshot_writer.py",
    "pitsim/analysis/audit/",
    "exchange/venue/reporting/fill_estimate.py",
    "pitsim/analysis/mbo_",
    "pitsim/analysis/page.py",
    "pitsim/analysis/profits.py",
)
"""They are off the order path, or hold only constants, which are copied to where they are used."""

READ_AT_RUN_TIME = {"Annotated", "Policy", "Struct", "TypedDict"}
"""A class with one of these among its bases or fields needs its annotations, which compiling erases."""


def compiled_modules(root):
    """Every module, but for those that compiling would break or could not quicken."""
    paths = [path.relative_to(root).as_posix() for path in root.rglob("*.py")]
    return sorted(
        path
        for path in paths
        if path.startswith(COMPILED)
        and not path.startswith(LEFT_ALONE)
        and not path.endswith("__init__.py")
        and not _must_stay_source(root / path)
    )


def _must_stay_source(path):
    text = path.read_text("utf-8")
    classes = [node for node in ast.parse(text).body if isinstance(node, ast.ClassDef)]
    bases = [base for each in classes for base in each.bases]
    fields = [line.annotation for each in classes for line in each.body if isinstance(line, ast.AnnAssign)]
    generics = [node.value for field in fields for node in ast.walk(field) if isinstance(node, ast.Subscript)]
    return "__file__" in text or any(
        getattr(node, "id", None) in READ_AT_RUN_TIME for node in bases + generics
    )
