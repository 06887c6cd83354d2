"""CURVE on loopback, and the guard on other addresses. Nothing here binds beyond loopback."""

import stat

import pytest
from services import ANY_PORT, Service, run

from decoder_rt import Client, InputError, NoReplyError
from decoder_rt._cli import serve
from decoder_rt._service.endpoints import is_private


@pytest.fixture
def keys(tmp_path, capsys):
    (tmp_path / "clients").mkdir()
    for name in ("service", "clients/listed", "stranger"):
        assert run(capsys, "keys", tmp_path / name)[0] == 0
    return tmp_path


def test_only_a_listed_key_gets_anything(keys):
    curve = ["--secret-key", keys / "service.key_secret", "--client-key", keys / "clients"]
    right = {"server_key": keys / "service.key", "secret_key": keys / "clients/listed.key_secret"}
    wrong = [
        {},
        right | {"secret_key": keys / "stranger.key_secret"},
        right | {"server_key": keys / "stranger.key"},
    ]
    with Service("--code", "steane", "--bind", ANY_PORT, *curve) as service:
        with Client(service.endpoint, **right) as client:
            client.open()
            for options in wrong:
                other = Client(service.endpoint, timeout=0.15, retries=1, **options)
                with other, pytest.raises(NoReplyError):
                    other.open()
            assert client.stats()["answered"]["hello"] == 1
        assert "key is not listed" in service.log
        assert service.stop() == 0


def test_keys_are_private_and_never_overwritten(keys, capsys):
    secret = keys / "service.key_secret"
    before = secret.read_bytes()
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    assert run(capsys, "keys", keys / "service")[0] == 2
    assert secret.read_bytes() == before
    (keys / "half.key").write_text("keep")
    assert run(capsys, "keys", keys / "half")[0] == 2
    assert [path.read_text() for path in keys.glob("half*")] == ["keep"]


def test_bad_key_files(keys):
    (keys / "short.key").write_text('curve\n    public-key = "abc"\n')
    (keys / "empty.key").touch()
    for server_key, secret_key, message in [
        ("service.key", "stranger.key", "no secret key"),
        ("short.key", "stranger.key_secret", "Z85"),
        ("empty.key", "stranger.key_secret", "no public key"),
        ("absent.key", "stranger.key_secret", "Cannot read"),
    ]:
        with pytest.raises(InputError, match=message):
            Client(f"ipc://{keys}/socket", server_key=keys / server_key, secret_key=keys / secret_key)


@pytest.mark.parametrize(
    "endpoint", ["tcp://*:5555", "tcp://0.0.0.0:*", "tcp://[::]:1", "tcp://eth0:1", "ipc://@a"]
)
def test_other_addresses_are_refused(capsys, monkeypatch, keys, endpoint):
    monkeypatch.setattr(serve, "bound_router", lambda *_: pytest.fail("The guard let it through."))
    status, _, error = run(capsys, "serve", "--code", "steane", "--bind", endpoint)
    assert status == 2
    assert "--insecure" in error
    half = ["--secret-key", keys / "service.key_secret"]
    assert "--client-key" in run(capsys, "serve", "--code", "steane", "--bind", endpoint, *half)[2]


def test_metrics_stay_on_loopback(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("prometheus_client.start_http_server", lambda *_: pytest.fail("It was let through."))
    status, _, error = run(capsys, "stats", "--connect", f"ipc://{tmp_path}/s", "--prometheus", "0.0.0.0:0")
    assert status == 2
    assert "--insecure" in error


def test_what_counts_as_loopback():
    assert all(map(is_private, ["tcp://127.0.0.2:1", "tcp://localhost:*", "tcp://[::1]:1"]))
    assert not any(map(is_private, ["tcp://127.0.0.1.example:1", "tcp://127.0.0.1;0.0.0.0:1", "tcp://0:1"]))
