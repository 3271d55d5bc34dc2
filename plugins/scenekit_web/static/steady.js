// A list keeps its rows where they are while a finger or a pointer may be on its way to one.

/** `offer` is the button that lets the waiting rows in. `redraw` is called when they may come. */
export function steady(list, offer, redraw) {
  let keys = [];

  function isInReach() {
    const isOneColumn = matchMedia("(max-width: 56rem)").matches; // where all that is below would move too
    return isOneColumn ? scrollY > 0 && list.getBoundingClientRect().top < innerHeight : list.matches(":hover");
  }

  function release() {
    keys = [];
  }

  offer.onclick = () => {
    release();
    redraw();
  };

  /** The items that are to be shown now, in their order. */
  function hold(items, keyOf) {
    const byKey = new Map(items.map((item) => [keyOf(item), item]));
    keys = keys.filter((key) => byKey.has(key));
    if (!keys.length || !isInReach()) keys = [...byKey.keys()];
    offer.classList.toggle("unseen", keys.length === items.length);
    offer.textContent = `Show ${items.length - keys.length} new`;
    return keys.map((key) => byKey.get(key));
  }

  return { hold, release };
}
