import os
import time
from email.utils import formatdate

import pytest
from yarl import URL

from rigwatch.exporters.posting import MAX_RETRY_AFTER_SECONDS, exact_url, proxy_for, retry_after


def test_retry_after_is_a_number_or_a_date_within_bounds():
    assert [retry_after(each) for each in ("7", " 1.5", "", "soon", "-3", "nan")] == [7, 1.5, 0, 0, 0, 0]
    assert retry_after("9" * 400) == MAX_RETRY_AFTER_SECONDS
    assert retry_after(formatdate(time.time() + 600, usegmt=True)) == pytest.approx(600, abs=60)
    assert retry_after(formatdate(0, usegmt=True)) == 0


def test_an_exact_url_keeps_its_credentials_and_spells_its_host_in_ascii():
    url = exact_url("HTTP://me:p%40ss@Küche.example:81?a=%7e#part")
    assert (url.password, url.raw_host, url.port, url.raw_path_qs) == (
        "p@ss",
        "xn--kche-0ra.example",
        81,
        "/?a=%7e",
    )


@pytest.mark.parametrize(
    ("variables", "url", "proxy"),
    [
        ({"http_proxy": "p:3128"}, "http://a.example", "http://p:3128"),
        ({"http_proxy": "http://p"}, "https://a.example", None),
        ({"HTTPS_PROXY": "http://p"}, "https://a.example", "http://p"),
        ({"http_proxy": "http://p", "NO_PROXY": "x, .example"}, "http://a.example", None),
        ({"http_proxy": "http://p", "no_proxy": "ample"}, "http://a.example", "http://p"),
        ({"http_proxy": "http://p", "no_proxy": "a.example:81"}, "http://a.example:81", None),
        ({"http_proxy": "http://p", "no_proxy": "192.0.2.0/24"}, "http://192.0.2.7:9093", None),
        ({"http_proxy": "http://p", "no_proxy": "::1"}, "http://[::1]:9093", None),
        ({"http_proxy": "http://p", "no_proxy": "*"}, "http://a.example", None),
    ],
)
def test_the_proxy_follows_the_environment(monkeypatch, variables, url, proxy):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert proxy_for(URL(url)) == proxy
