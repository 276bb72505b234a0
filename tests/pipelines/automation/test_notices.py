import pytest

from pipelines.automation import notices
from pipelines.automation.notices import notify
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
