// The page is complete without this script, so its controls stay hidden unless it runs.
const controls = document.getElementById("controls");
const parts = [...document.querySelectorAll("details.part")];
controls.hidden = parts.length < 2;
const found = document.getElementById("found");
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss");
controls.querySelector("input").addEventListener("input", (event) => {
  const wanted = event.target.value.trim();
  for (const part of parts) part.hidden = !plain(part.querySelector("b").textContent).includes(plain(wanted));
  // This line is printed too, so that a sheet cannot pass for the whole list.
  const count = parts.filter((part) => !part.hidden).length;
  found.hidden = count === parts.length;
  found.textContent = count
    ? `Only the parts that match “${wanted}” are shown: ${count} of ${parts.length}.`
    : `No part matches “${wanted}”.`;
});
for (const button of controls.querySelectorAll("button")) {
  button.addEventListener("click", () => parts.forEach((part) => (part.open = button.value === "open")));
}
