"""The examples as the plain models beside them have them."""

from dataclasses import replace

from penaeus import data


def first_edition(name):
    """An example under edition 1's defaults, whose model is that of the published sources."""

    def older(stock):
        return replace(stock, settings=stock.settings.model_copy(update={"edition": 1}))

    found = data.load_example(name)
    if isinstance(found, data.Stock):
        return older(found)
    return replace(found, stocks={key: older(each) for key, each in found.stocks.items()})
