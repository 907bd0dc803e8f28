"""Messages survive being cut anywhere."""

import random
from itertools import pairwise

from fzn_pyprop.supervision import messages


def test_only_whole_messages_are_given_however_the_stream_is_cut():
    for seed in range(200):
        draw = random.Random(seed)
        sent = [(messages.IMPROVED, "x" * draw.randrange(40), draw.getrandbits(80)) for _ in range(6)]
        stream = b"".join(map(messages.encode, sent))[: -draw.randint(1, 20)]
        cuts = [0, *sorted(draw.sample(range(len(stream)), draw.randrange(30))), len(stream)]
        splitter = messages.Splitter()
        whole = [each for start, end in pairwise(cuts) for each in splitter.feed(stream[start:end])]
        assert list(map(messages.decode, whole)) == sent[:-1]
