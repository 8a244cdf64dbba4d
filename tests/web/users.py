"""Someone at the desk's page, in a browser."""


class User:
    def __init__(self, page):
        self.page = page

    @property
    def mean(self):
        self.page.wait_for_selector("body:not([aria-busy=true])")
        return float(self.page.inner_text("[data-figure=mean]"))

    def marker(self, name):
        return self.page.locator(f'[data-vehicle="{name}"]')

    def middle(self, name):
        box = self.marker(name).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.page.wait_for_selector("body:not([aria-busy=true])")

    def drag(self, name, x, y):
        mouse = self.page.mouse
        mouse.move(*self.middle(name))
        mouse.down()
        mouse.move(x, y, steps=3)
        mouse.up()
        self.page.wait_for_selector("body[aria-busy=true], #chosen:visible")
