/* exported showProjects, listenToProjects */

/** @type {(desk: Desk) => void} */
function showProjects() {}

/** @type {(desk: Desk) => void} */
function listenToProjects() {}
