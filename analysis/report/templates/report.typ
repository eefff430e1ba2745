#let report = json(bytes(sys.inputs.report))
#let (ink, accent, muted, pale) = (rgb("#1c2733"), rgb("#1f6fb2"), rgb("#52606d"), rgb("#eef4fa"))
#let small(body) = text(size: 7.5pt, fill: muted, body)

#set document(title: report.title + " · " + report.subtitle, date: none)
#set text(font: "DejaVu Sans", size: 9pt, fill: ink, lang: report.language)
#set par(spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 17.5mm, top: 20mm, bottom: 18mm),
  header: if report.banner != "" {
    block(width: 100%, fill: rgb("#b3401e"), inset: 4pt, align(center, text(fill: white, strong(report.banner))))
  },
  footer: context small(grid(
    columns: (1fr, auto),
    gutter: 1em,
    report.subtitle + " · " + report.footer,
    counter(page).display("1 / 1", both: true),
  )),
)
#show heading: it => block(
  width: 100%, above: 1.4em, below: 0.8em, sticky: true, inset: (bottom: 4pt), stroke: (bottom: 1pt + accent),
  text(size: 11.5pt, fill: accent, it.body),
)

#let formula(source) = {
  let pieces = source.split("^(")
  pieces.first()
  for piece in pieces.slice(1) {
    let (raised, ..rest) = piece.split(")")
    super(typographic: false, size: 0.72em, raised)
    rest.join(")")
  }
}

#let cell(source) = {
  let (first, ..rest) = source.split("\n")
  first
  for line in rest { linebreak() + text(size: 6.5pt, fill: muted, line) }
}

#let show-table(part) = block(breakable: part.rows.len() > 16, above: 1.2em, below: 1.2em, {
  if part.caption != "" { block(sticky: true, below: 0.6em, small(part.caption)) }
  set text(size: 8pt)
  let is-wordy = part.text_columns.len() > 2
  table(
    columns: range(part.header.len()).map(x => if (is-wordy and x != 1) or (part.long_names and x == 0) { auto } else { 1fr }),
    align: (x, _) => horizon + if x in part.text_columns { left } else { right },
    stroke: (_, _) => (bottom: 0.5pt + rgb("#e1e5ea")),
    fill: (_, y) => if y == 0 { pale },
    inset: (x, _) => (y: 3.5pt, right: 5pt, left: if x > 1 and x in part.text_columns { 18pt } else { 5pt }),
    table.header(..part.header.map(name => text(size: 7.5pt, strong(name)))),
    ..part.rows.flatten().map(cell),
  )
})

#let show-part(part) = if part.kind == "figure" {
  block(breakable: false, image(bytes(part.svg), format: "svg", width: 100%, alt: part.caption) + small(part.caption))
} else if part.kind == "highlights" {
  grid(
    columns: part.entries.map(_ => 1fr), gutter: 6pt, fill: pale, inset: 7pt,
    ..part.entries.map(entry => stack(
      spacing: 6pt, text(size: 7.5pt, entry.label), text(size: 14pt, strong(entry.value)), small(entry.note),
    )),
  )
} else if part.kind == "table" {
  show-table(part)
} else if part.kind == "formula" {
  par(text(size: 10.5pt, strong(formula(part.text))))
} else if part.kind == "warning" {
  block(width: 100%, breakable: false, fill: rgb("#fff6e0"), stroke: (left: 2.5pt + rgb("#d98a00")), inset: 6pt, part.text)
} else {
  par(part.text)
}

#text(size: 19pt, strong(report.title))

#text(size: 11pt, fill: muted, report.subtitle)

#for section in report.sections {
  heading(section.heading)
  for part in section.parts { show-part(part) }
}
