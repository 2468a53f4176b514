//! The console: the files of the page that the server shows in a browser, built into the binary.
//!
//! The page is plain JavaScript modules in `page/`, served as they are written, so building it
//! needs no tool but cargo. It talks to the server through the HTTP interface alone.
//!
//! ```
//! let page = hubline_console::file("/").unwrap();
//! assert!(page.media_type.starts_with("text/html"));
//! ```
#![forbid(unsafe_code)]

/// The content security policy of the page. It runs only its own files, talks only to its own
/// server, cannot be framed, and may not turn a string into markup.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; \
    style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

/// One file of the page.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct File {
    /// The value of its `Content-Type` header.
    pub media_type: &'static str,
    /// Its text.
    pub content: &'static str,
}

macro_rules! files {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../page/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "api.js",
    "dom.js",
    "drawing/camera.js",
    "drawing/colours.js",
    "drawing/drawing.js",
    "drawing/inspector.js",
    "drawing/layout.js",
    "drawing/paint.js",
    "drawing/scene.js",
    "drawing/shapes.js",
    "drawing/stage.js",
    "drawing/surroundings.js",
    "editor/completions.js",
    "editor/editor.js",
    "editor/history.js",
    "editor/tokens.js",
    "figures.js",
    "icon.svg",
    "index.html",
    "main.js",
    "panels/activity.js",
    "panels/cluster.js",
    "panels/alerts.js",
    "panels/algorithms.js",
    "panels/history.js",
    "panels/load.js",
    "panels/login.js",
    "panels/sample.js",
    "panels/schema.js",
    "panels/welcome.js",
    "results/download.js",
    "results/plan.js",
    "results/table.js",
    "results/view.js",
    "saved.js",
    "server.js",
    "style/controls.css",
    "style/editor.css",
    "style/frame.css",
    "style/results.css",
    "tabs.js",
    "theme.js",
    "values.js",
    "workbench.js",
];

/// The file that a request for `path` gets: the page itself at `/`, and its parts under `/console/`.
pub fn file(path: &str) -> Option<File> {
    let wanted = match path {
        "/" => "index.html",
        _ => path.strip_prefix("/console/")?,
    };
    let (name, content) = FILES.iter().find(|(name, _)| *name == wanted)?;
    let media_type = match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some(File {
        media_type,
        content,
    })
}

#[cfg(test)]
mod tests {
    use std::path::{Path, PathBuf};

    use super::*;

    fn files_in(folder: &Path) -> Vec<PathBuf> {
        let paths = folder
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path());
        paths
            .flat_map(|path| {
                if path.is_dir() {
                    files_in(&path)
                } else {
                    vec![path]
                }
            })
            .collect()
    }

    #[test]
    fn every_file_of_the_page_is_built_in() {
        let page = Path::new(env!("CARGO_MANIFEST_DIR")).join("page");
        let mut found = files_in(&page);
        found.retain(|path| !path.ends_with("types.d.ts"));
        let mut listed: Vec<_> = FILES.iter().map(|(name, _)| page.join(name)).collect();
        found.sort();
        listed.sort();
        assert_eq!(found, listed);
    }
}
