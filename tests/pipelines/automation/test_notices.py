from urllib.parse import parse_qs, urlsplit

import pytest

from pipelines.automation import notices
from pipelines.automation.notices import notify, resend
from rules.errors import DayclearError
from tests.pipelines.operating import webhook

TEXT = "[dayclear] Test: 日清 failed"


def market(folder, url, more=""):
    return folder.create("chongqing-2024", "2024-11-01", f'[operations]\nwebhook = "{url}"\n{more}').market


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(notices, "_PAUSE_SECONDS", 0)


@pytest.mark.parametrize(
    ("form", "body"),
    [
        ("json", {"market": "Test", "event": "failed", "run_id": "r1", "text": TEXT}),
        ("wecom", {"msgtype": "text", "text": {"content": TEXT}}),
        ("feishu", {"msg_type": "text", "content": {"text": TEXT}}),
    ],
)
def test_a_notice_is_posted_in_the_chosen_form(folder, form, body):
    with webhook() as (url, received):
        notify(market(folder, url, f'webhook_format = "{form}"'), "failed", "日清 failed", "r1")
    assert received == [body]


def test_a_long_notice_is_cut_between_characters_for_a_chat(folder):
    with webhook() as (url, received):
        notify(market(folder, url, 'webhook_format = "dingtalk"'), "failed", "x" + "清" * 1000)
    assert received[0]["text"]["content"] == "[dayclear] Test: x" + "清" * 676


def test_a_refusing_webhook_is_tried_three_times_and_its_key_is_not_shown(folder):
    with webhook([500, 503, 200, 500, 500, 500]) as (url, received):
        notify(market(folder, url), "failed", "first")
        with pytest.raises(DayclearError, match="second") as raised:
            notify(market(folder, url), "failed", "second")
    assert len(received) == 1
    assert "secret" not in str(raised.value)


def test_the_address_may_come_from_the_environment(folder, monkeypatch):
    with pytest.raises(DayclearError, match="TEST_HOOK, which is not set"):
        notify(market(folder, "env:TEST_HOOK"), "late", "x")
    with webhook() as (url, received):
        monkeypatch.setenv("TEST_HOOK", url)
        notify(market(folder, "env:TEST_HOOK"), "late", "x")
    assert [body["event"] for body in received] == ["late"]


# The signatures were computed with `openssl dgst -sha256 -mac HMAC`.
def test_dingtalk_is_signed_in_the_address_and_feishu_in_the_body(folder, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1_700_000_000.5)
    monkeypatch.setenv("TEST_SECRET", "SECabc")
    with webhook(paths=(paths := [])) as (url, received):
        for form in ("dingtalk", "feishu"):
            notify(market(folder, url, f'webhook_format = "{form}"\nwebhook_secret = "env:TEST_SECRET"'), "late", "x")
    assert parse_qs(urlsplit(paths[0]).query) == {
        "key": ["secret"],
        "timestamp": ["1700000000500"],
        "sign": ["59vZsOjkU+HGgaDE7l14G4I3K9U8HE8g2Vzn9FydvEM="],
    }
    assert (paths[1], received[1]["timestamp"]) == ("/hook?key=secret", "1700000000")
    assert received[1]["sign"] == "XprR1de+0SSBnwWyU/4k6x2TL+Q2SJlM5NNEdAv7MWg="


def test_a_secret_that_nothing_would_sign_with_is_refused(folder):
    with pytest.raises(DayclearError, match='webhook_secret needs webhook_format = "dingtalk" or "feishu"'):
        market(folder, "env:TEST_HOOK", 'webhook_format = "wecom"\nwebhook_secret = "x"')


@pytest.mark.parametrize(
    ("form", "answer", "fault"),
    [
        ("wecom", '{"errcode": 45009, "errmsg": "api freq out of limit"}', "error 45009 api freq out of limit"),
        ("dingtalk", '{"errcode": 310000, "errmsg": "sign not match"}', "error 310000 sign not match"),
        ("feishu", '{"code": 19024, "msg": "Key Words Not Found", "StatusCode": 0}', "error 19024 Key Words"),
        ("feishu", '{"code": 19001, "msg": "bad token 0123456789abcdef"}', r"bad token …\)"),
        ("wecom", "<html>Please log in</html>", "not that of a wecom robot"),
        ("json", '{"errcode": 40008, "errmsg": "invalid message type"}', "error 40008"),
    ],
)
def test_an_error_in_the_body_of_a_200_is_no_delivery(folder, form, answer, fault):
    with webhook([(200, answer)] * 3) as (url, _), pytest.raises(DayclearError, match=fault):
        notify(market(folder, f"{url}&token=0123456789abcdef", f'webhook_format = "{form}"'), "late", "x")


@pytest.mark.parametrize(
    ("form", "answer"),
    [
        ("wecom", '{"errcode": 0, "errmsg": "ok"}'),
        ("feishu", '{"code": 0, "msg": "success", "data": {}}'),
        ("feishu", '{"StatusCode": 0, "StatusMessage": "success"}'),
        ("json", '{"code": 200}'),
        ("json", "ok"),
    ],
)
def test_a_success_is_posted_once(folder, form, answer):
    with webhook([(200, answer)]) as (url, received):
        notify(market(folder, url, f'webhook_format = "{form}"'), "late", "x")
    assert len(received) == 1


@pytest.mark.parametrize("status", [301, 307, 308])
def test_a_webhook_that_has_moved_on_its_host_still_gets_the_post(folder, status):
    with webhook([(status, "/new")], paths := []) as (url, received):
        notify(market(folder, url), "failed", "日清 failed")
    assert (paths[1:], [body["text"] for body in received]) == (["/new"], [TEXT])


@pytest.mark.parametrize(("status", "host"), [(301, "localhost"), (302, "127.0.0.1"), (303, "127.0.0.1")])
def test_any_other_redirect_is_no_delivery(folder, status, host):
    with (
        webhook() as (elsewhere, received),
        webhook([(status, elsewhere.replace("127.0.0.1", host))] * 3) as (url, _),
        pytest.raises(DayclearError, match=f"HTTP {status}; put the address that it has moved to"),
    ):
        notify(market(folder, url), "failed", "x")
    assert received == []


@pytest.mark.parametrize("form", ["wecom", "dingtalk", "feishu"])
def test_users_text_mentions_nobody(folder, form):
    with webhook() as (url, received):
        notify(market(folder, url, f'webhook_format = "{form}"'), "failed", '<at user_id="all"></at> <@li> @138')
    assert '＜at user_id="all">＜/at> ＜＠li> ＠138' in str(received[0])


def test_a_malformed_address_is_a_message_without_its_key(folder, monkeypatch):
    with webhook() as (url, _):
        for address in (url.removeprefix("http://"), f"{url} 2", f"{url}密"):
            monkeypatch.setenv("TEST_HOOK", address)
            with pytest.raises(DayclearError, match="its address") as raised:
                notify(market(folder, "env:TEST_HOOK"), "late", "x")
            assert "secret" not in str(raised.value)


def keep(opened, count):
    for number in range(count):
        with pytest.raises(DayclearError, match="kept to be sent again"):
            notify(opened, "failed", str(number), f"r{number}", tries=1)


def test_kept_notices_are_sent_once_in_order_and_five_at_a_time(folder):
    with webhook([503] * 8) as (url, received):
        keep(opened := market(folder, url), 7)
        with pytest.raises(DayclearError, match=r"HTTP 503.*: 7"):
            resend(opened)
        counts = [resend(opened) or len(received) for _ in range(3)]
    assert counts == [5, 7, 7]
    assert [body["run_id"] for body in received] == [f"r{number}" for number in range(7)]
    assert "(delayed from 20" in received[0]["text"]


def test_a_notice_that_is_refused_does_not_hold_up_the_others(folder):
    with webhook([503, 503, 413]) as (url, received):
        keep(opened := market(folder, url), 2)
        with pytest.raises(DayclearError, match=r"HTTP 413.*: 1"):
            resend(opened)
    assert [body["run_id"] for body in received] == ["r1"]
