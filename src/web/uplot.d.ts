// The cache serves the library under this name, since a browser cannot import "uplot".
export { default } from "uplot";
