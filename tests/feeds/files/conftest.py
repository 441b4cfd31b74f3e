import pytest

from owt_bt.errors import DataError
from owt_bt.feeds.files import FileFeed


@pytest.fixture
def read(tmp_path):
    """The bars of a file with this content."""

    def read(content, **options):
        path = tmp_path / "prices.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return FileFeed(path=path, **options).read()

    return read


@pytest.fixture
def prices(read):
    """The closes of a file with this content, by their time as text."""

    def prices(content, **options):
        bars = read(content, **options)
        times = (str(time.tz_localize(None)).removesuffix(" 00:00:00") for time in bars.times)
        return dict(zip(times, bars.close.tolist(), strict=True))

    return prices


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def refusal(content, **options):
        with pytest.raises(DataError) as refused:
            read(content, **options)
        return str(refused.value)

    return refusal
