"""Someone at the desk's page, in a browser."""


class User:
    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.wait_for_selector("body:not([aria-busy=true])")

    @property
    def mean(self):
        self.wait()
        return float(self.page.inner_text("[data-figure=mean]"))

    def marker(self, name):
        return self.page.locator(f'[data-vehicle="{name}"]')

    def middle(self, name):
        box = self.marker(name).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.wait()

    def field(self, name):
        return self.page.locator(f"#options [name={name}]")

    def type(self, name, text, then=None):
        """Type over what a field holds, key by key, and `then` press one more key."""
        self.field(name).click()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)
        if then:
            self.page.keyboard.press(then)
        self.wait()

    def drag(self, name, x, y):
        mouse = self.page.mouse
        mouse.move(*self.middle(name))
        mouse.down()
        mouse.move(x, y, steps=3)
        mouse.up()
        self.page.wait_for_selector("body[aria-busy=true], #chosen:visible")
