//! An HTML page that is built from text, which it escapes, and pictures, which it embeds.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::store::output::{SIGNATURE, escaped};

/// A page that needs no other file and runs no script.
pub struct Page {
    html: String,
    /// The pictures so far still wait for the end of their grid.
    in_gallery: bool,
}

impl Page {
    /// Starts a page with its heading.
    pub fn new(title: &str, subtitle: &str) -> Self {
        let title = escaped(title);
        let subtitle = escaped(subtitle);
        let style = include_str!("style.css");
        let html = format!(
            "<!DOCTYPE html>\n<!-- {SIGNATURE} -->\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n<p class=\"subtitle\">{subtitle}</p>\n"
        );
        Self { html, in_gallery: false }
    }

    /// Adds an element that stands on its own, after the end of any grid of pictures.
    fn block(&mut self, html: &str) {
        if self.in_gallery {
            self.html += "</div>\n";
            self.in_gallery = false;
        }
        self.html += html;
        self.html.push('\n');
    }

    /// Starts a section.
    pub fn section(&mut self, title: &str) {
        self.block(&format!("<h2>{}</h2>", escaped(title)));
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.block(&format!("<p>{}</p>", escaped(text)));
    }

    /// Adds sentences that stand out from all else.
    pub fn lead(&mut self, sentences: &[String]) {
        for sentence in sentences {
            self.block(&format!("<p class=\"lead\">{}</p>", escaped(sentence)));
        }
    }

    /// Adds a plain list.
    pub fn list(&mut self, items: &[String]) {
        self.items("<ul>", items);
    }

    /// Adds a list that starts with the tag `opening`.
    fn items(&mut self, opening: &str, items: &[String]) {
        let items: String = items.iter().map(|item| format!("<li>{}</li>", escaped(item))).collect();
        self.block(&format!("{opening}{items}</ul>"));
    }

    /// Adds text whose lines and spaces matter.
    pub fn listing(&mut self, text: &str) {
        self.block(&format!("<pre>{}</pre>", escaped(text)));
    }

    /// Adds a list that catches the eye.
    pub fn notices(&mut self, items: &[String]) {
        self.items("<ul class=\"notices\">", items);
    }

    /// Adds figures, each with its name.
    pub fn figures(&mut self, figures: &[(impl AsRef<str>, String)]) {
        let mut entries = String::new();
        for (name, value) in figures {
            entries += &format!("<div><dt>{}</dt><dd>{}</dd></div>", escaped(name.as_ref()), escaped(value));
        }
        self.block(&format!("<dl>{entries}</dl>"));
    }

    /// Adds a table, unless it has no rows.
    pub fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        if rows.is_empty() {
            return;
        }
        let header: String = header.iter().map(|cell| format!("<th>{}</th>", escaped(cell))).collect();
        let mut body = String::new();
        for row in rows {
            let cells: String = row.iter().map(|cell| format!("<td>{}</td>", escaped(cell))).collect();
            body += &format!("<tr>{cells}</tr>\n");
        }
        self.block(&format!("<div class=\"wide\"><table>\n<tr>{header}</tr>\n{body}</table></div>"));
    }

    /// Adds a PNG or GIF file, beside the picture before it where there is room.
    pub fn picture(&mut self, description: &str, file: &[u8]) {
        if !self.in_gallery {
            self.html += "<div class=\"gallery\">\n";
            self.in_gallery = true;
        }
        let format = if file.starts_with(b"GIF") { "gif" } else { "png" };
        self.html += &format!("<img alt=\"{}\" src=\"data:image/{format};base64,", escaped(description));
        BASE64_STANDARD.encode_string(file, &mut self.html);
        self.html += "\">\n";
    }

    /// The whole page.
    pub fn finish(mut self) -> String {
        self.block("</body>\n</html>");
        self.html
    }
}
