import pytest

from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.recognition import format_of


@pytest.mark.parametrize(
    "text",
    [
        "",
        "time,symbol,side,quantity,price\n1,ES,buy,1,100\n",
        "seconds,symbol,id,qty,price,side\n1,1,5,10,100,1\n",
        "100,1,100,1\nseconds,symbol,id,qty,price,side\n1,1,5,10,100,1\n",
        "ts_event,action,order_id,symbol,side,size,price\n1,new,7,ES,buy,1,100\n",
        "ts_event,rtype,publisher_id,symbol,side,size,price,action\n1,160,1,ES,B,1,100,add\n",
        "DBN orders\nsymbol,side,quantity,price\nES,buy,1,100\n",
        "DBN\nsymbol,side,quantity,price\nES,buy,1,100\n",
        "8=FIX.4.4|9=5|35=D|55=ES|10=000|\n",
        '{"ts_event":1,"message":"8=FIX.4.4|9=5|35=D|55=ES|10=000|"}\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_flow_of_orders_is_not_market_data(tmp_path, text, encoding):
    (tmp_path / "flow").write_bytes(text.encode(encoding))
    assert format_of(InputFile(tmp_path / "flow")) is None
