/* exported showStudies, listenToStudies */

/** @type {(desk: Desk) => void} */
function showStudies() {}

/** @type {(desk: Desk) => void} */
function listenToStudies() {}
