// A point's SVG title is its tooltip. Browsers show those late, so show it at once instead.
const tip = document.getElementById("tip");
for (const point of document.querySelectorAll(".point")) {
  const text = point.textContent;
  point.setAttribute("aria-label", text);
  point.replaceChildren();
  point.addEventListener("pointermove", (event) => {
    tip.textContent = text;
    tip.hidden = false;
    tip.style.left = "0";
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4))}px`;
  });
  point.addEventListener("pointerleave", () => (tip.hidden = true));
}
