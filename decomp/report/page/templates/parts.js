// The page is complete without this script, so its controls stay hidden unless it runs.
const controls = document.getElementById("controls");
const parts = [...document.querySelectorAll("details.part")];
controls.hidden = parts.length < 2;
controls.querySelector("input").addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  for (const part of parts) part.hidden = !part.querySelector("b").textContent.toLowerCase().includes(wanted);
});
for (const button of controls.querySelectorAll("button")) {
  button.addEventListener("click", () => parts.forEach((part) => (part.open = button.value === "open")));
}
