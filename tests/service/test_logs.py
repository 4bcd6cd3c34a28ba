import json
import logging

from iowatch.logs import REPEAT_AFTER_S, JsonFormatter, LibraryRepeats


def record(name="iowatch.worker", **parts):
    return logging.makeLogRecord({"name": name, "levelname": "ERROR", "msg": "failed"} | parts)


def test_a_record_is_one_line_of_json_with_secrets_struck_out_everywhere():
    secret = 'pa"ss'
    error = (ValueError, ValueError(f"login {secret}"), None)
    text = JsonFormatter([secret, None]).format(
        record(msg=f"a\n{secret}", exc_info=error, unit=secret, count=3)
    )
    line = json.loads(text)
    assert "\n" not in text
    assert (line["message"], line["unit"], line["count"]) == ("a\n***", "***", 3)
    assert line["error"] == "ValueError('login ***')"


def test_only_a_library_s_repeats_are_held_back():
    passes = LibraryRepeats().filter
    times = [1000, 1001, 1000 + REPEAT_AFTER_S]
    assert [passes(record("aiokafka", created=time)) for time in times] == [True, False, True]
    assert all(passes(record(created=time)) for time in times)
