from tests.campaign.support import lab

__all__ = ["lab"]
