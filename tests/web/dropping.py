"""Opening files on a desk, as a program does and as someone at its page does."""

import base64

_DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, data] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name));
  }
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def drop(user, files):
    """Drop files on the page. They are given as text or bytes, by name."""
    data = {name: one.encode() if isinstance(one, str) else one for name, one in files.items()}
    user.page.evaluate(
        _DROP, [[name, base64.b64encode(one).decode()] for name, one in data.items()]
    )


def pick(user, role, name, content):
    data = content.encode() if isinstance(content, str) else content
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
    user.page.set_input_files(f"[data-role={role}]", file)


def next_question(user):
    """The text of the dialog, once it is open. The test fails if the action ends without one."""
    user.page.wait_for_selector("dialog[open]", timeout=30_000)
    return user.page.inner_text("dialog[open]")


def answer(user, label):
    user.page.locator("dialog[open]").get_by_role("button", name=label).first.click()


def agreeing(desk, action, asked=None, **fields):
    """The last reply, after giving each question its first answer. `asked` gets the questions."""
    answers = {}
    while question := (reply := desk.act(action, answers=answers, **fields)).get("question"):
        assert question["option"] not in answers
        answers[question["option"]] = question["choices"][0][0]
        if asked is not None:
            asked.append(question)
    return reply


def opened(desk, role, name, content, asked=None):
    return agreeing(desk, "open", asked, role=role, upload=desk.upload(name, content))
