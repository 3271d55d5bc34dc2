"""No password reaches a message, however the URL is written."""

from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from listeners import web_server
from scenekit.urls import parsed, shown, without_passwords


@pytest.mark.parametrize(
    ("url", "host"),
    [
        ("rtsp://a:b/c@d@cam:554/x?pw=1", "rtsp://cam:554"),
        ("rtsp://cam:554/user=a&password=b", "rtsp://cam:554"),
        ("http://host/live?user=a@b&password=c", "http://host"),
        ("http://host:81/live?user=a@b&password=c", "http://host:81"),
        ("http://me:p@ss@host/live?password=x@y", "http://host"),
        ("rtsp://me:p[w@[::1]:554/live", "rtsp://[::1]:554"),
        ("rtsp://me:1234/abc@cam/live", "rtsp://…"),
        ("rtsp://me:p@ss/word@cam/live", "rtsp://…"),
        ("rtsp://me:password", "rtsp://…"),
    ],
)
def test_only_the_host_of_a_stream_is_shown(url, host):
    assert shown(url) == host


@pytest.mark.parametrize(
    ("url", "cleaned"),
    [
        ("https://me:pass word@host/a.wav", "https://host/a.wav"),
        ("https://host/get?token=a&b&file=a.wav", "https://host/get?token=…&file=a.wav"),
        ("https://host/a.wav?X-Amz-Signature=12ab", "https://host/a.wav?X-Amz-Signature=…"),
        ("s3://field/site=north//a@b.wav", "s3://field/site=north//a@b.wav"),
        ("file:///cards/a.wav", "file:///cards/a.wav"),
    ],
)
def test_a_message_still_names_a_recording_by_its_path(url, cleaned):
    assert without_passwords(f"Then {url}: it failed.") == f"Then {cleaned}: it failed."


@given(
    st.text("Z7@/?#:&[]%", min_size=1),
    st.sampled_from(
        ["rtsp://me:{}@cam/live", "http://me:{}@cam", "http://cam/a?u=b@c&password={}"]
    ),
)
def test_no_part_of_any_password_is_shown(password, form):
    url = form.format(password)
    assert not {"Z", "7"} & set(shown(url) + without_passwords(f"{url} failed."))


@given(st.text("Z/?#:[] ü").map("Z{}".format))
def test_a_password_with_signs_reaches_the_camera_whole(password):
    url = parsed(f"rtsp://me:{password}@cam:554/live")
    assert (unquote(url.login), url.host, url.rest) == (f"me:{password}@", "cam:554", "/live")
    assert not set(url.login) & set("/?#[] ")


@pytest.mark.parametrize(
    "words",
    [
        "scan http://me:s3cret@HOST/a.wav",
        "scan http://HOST/a.wav?user=a@b&password=s3cret",
        "learn bell http://me:s3cret@HOST/a.wav",
        "listen http://me:s3cret@HOST/live",
        "listen --input me:s3cret@HOST/live",
        "listen --input ftp://me:s3cret[@HOST/live",
        "listen --source hall=http:/me:s3cret@HOST/live",
    ],
)
def test_no_command_shows_a_password_when_it_fails(run, dictionary, words):
    with web_server(lambda request: request.send_error(404)) as address:
        done = run(*words.replace("HOST", address).split(), "-d", dictionary)
    assert "Error: " in done.stderr
    assert "s3cret" not in done.stderr + done.stdout
