"""One POST of a notice: as plain JSON, or to a group robot (群机器人) of WeCom, DingTalk or Feishu."""

import base64
import hmac
import json
import re
import time
import urllib.request
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.parse import urlencode, urljoin, urlsplit

from data.operations import Operations, resolved
from data.settings import Settings
from pipelines.language.catalogue import chinese
from pipelines.language.choice import reads_chinese
from rules.errors import DayclearError, PassingError

_TIMEOUT_SECONDS = 10
_MOST_ANSWER_BYTES = 65_536
# WeCom's limit for a text message, and the smallest.
_MOST_CHAT_BYTES = 2048
# Feishu reads `<at user_id="all">` as a mention, WeCom `<@id>` and DingTalk `@number`.
_NO_MENTIONS = str.maketrans("<@", "＜＠")
_MOVED = (301, 307, 308)


class Notice(NamedTuple):
    event: str
    message: str
    run_id: str | None = None


class RefusedError(DayclearError):
    """The webhook is up, and did not take this notice."""


def post(settings: Settings, notice: Notice) -> None:
    """Raises unless it was taken. No message shows the address, which usually holds a key."""
    operations = settings.operations
    address = resolved(operations.webhook or "").strip()
    if not re.match(r"https?://", address):
        raise DayclearError("its address does not begin with http:// or https://")
    try:
        url, payload = _signed(operations, address, _payload(settings, notice))
        answer = _send(url, json.dumps(payload, ensure_ascii=False).encode(errors="replace"))
    except HTTPError as error:
        advice = "; put the address that it has moved to in market.toml" if error.code < 400 else ""
        raise (RefusedError if error.code < 500 else PassingError)(f"HTTP {error.code}{advice}") from None
    except OSError as error:
        raise PassingError(str(error)) from None
    except (HTTPException, ValueError) as error:
        raise PassingError(f"its address or its answer is not valid HTTP: {type(error).__name__}") from None
    if refusal := _refusal(operations.webhook_format, answer):
        for key in re.findall(r"[\w-]{16,}", address):
            refusal = refusal.replace(key, "…")
        raise RefusedError(refusal)


def _payload(settings: Settings, notice: Notice) -> dict[str, Any]:
    text = f"[dayclear] {settings.name}: {notice.message}"
    in_chinese = reads_chinese(settings.language)
    chat = f"[dayclear] {settings.name}：{chinese().message(notice.message)}" if in_chinese else text
    chat = chat.translate(_NO_MENTIONS).encode(errors="replace")[:_MOST_CHAT_BYTES].decode(errors="ignore")
    match settings.operations.webhook_format:
        case "wecom" | "dingtalk":
            return {"msgtype": "text", "text": {"content": chat}}
        case "feishu":
            return {"msg_type": "text", "content": {"text": chat}}
    return {"market": settings.name, "event": notice.event, "run_id": notice.run_id, "text": text}


def _signed(operations: Operations, address: str, payload: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """DingTalk signs milliseconds and secret with the secret. Feishu signs nothing, with seconds and secret."""
    if not operations.webhook_secret:
        return address, payload
    secret, now = resolved(operations.webhook_secret).strip(), time.time()
    if operations.webhook_format == "feishu":
        seconds = str(int(now))
        return address, payload | {"timestamp": seconds, "sign": _signature(f"{seconds}\n{secret}", "")}
    milliseconds = int(now * 1000)
    query = urlencode({"timestamp": milliseconds, "sign": _signature(secret, f"{milliseconds}\n{secret}")})
    return f"{address}{'&' if '?' in address else '?'}{query}", payload


def _signature(key: str, text: str) -> str:
    return base64.b64encode(hmac.digest(key.encode(), text.encode(), "sha256")).decode()


class _KeepPosting(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET, without the notice. This follows only on the same host, and never out of TLS."""

    def redirect_request(
        self, req: urllib.request.Request, fp: Any, code: int, msg: str, headers: Any, newurl: str
    ) -> urllib.request.Request | None:
        old, new = urlsplit(req.full_url), urlsplit(urljoin(req.full_url, newurl))
        if code in _MOVED and new.hostname == old.hostname and new.scheme in (old.scheme, "https"):
            return urllib.request.Request(new.geturl(), req.data, req.headers)
        return None


def _send(url: str, body: bytes) -> bytes:
    request = urllib.request.Request(url, body, {"Content-Type": "application/json; charset=utf-8"})
    with urllib.request.build_opener(_KeepPosting).open(request, timeout=_TIMEOUT_SECONDS) as response:
        return response.read(_MOST_ANSWER_BYTES)


def _refusal(form: str, body: bytes) -> str | None:
    """The robots answer HTTP 200 whatever happens, with a code in the body that is 0 for success."""
    try:
        answer = json.loads(body)
    except ValueError:
        answer = None
    # `errcode` counts in plain JSON too, where it shows a robot whose webhook_format was not set.
    names = ("errcode",) if form == "json" else ("errcode", "code", "StatusCode")
    for name in names:
        if isinstance(answer, dict) and name in answer:
            reason = answer.get("errmsg") or answer.get("msg") or ""
            return None if str(answer[name]) == "0" else f"error {answer[name]} {reason}".strip()
    # An empty answer is a relay's; a page of text is more likely a proxy's or a login's.
    return None if form == "json" or not body.strip() else f"its answer is not that of a {form} robot"
