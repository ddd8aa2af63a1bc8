// What `mount` was given: the page's contents, as `contents.py` writes them.
/* global mounted */
export const MODEL = mounted;
