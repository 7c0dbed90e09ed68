"""How a QGIS layer reaches the engine: as its own file if that is all it shows, or else as a copy."""

from __future__ import annotations

import contextlib
import csv
import re
from pathlib import Path
from typing import Iterator

from qgis.core import (
    NULL,
    Qgis,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

_WHOLE_NUMBER = QMetaType.Type.LongLong if Qgis.versionInt() >= 33800 else QVariant.LongLong
_LAYER_FILES = (".shp", ".gpkg", ".geojson")
_TABLE_FILES = (".csv", ".tsv", ".txt", ".gz", ".xls", ".xlsx", ".parquet")


def file_of(layer: QgsVectorLayer) -> Path | None:
    """The file that a layer is read from, if there is one."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).absolute() if path else None


def stored_file(layer: QgsVectorLayer | None, table: bool) -> Path | None:
    """The layer's file, if the engine would read from it just what QGIS shows.

    A table goes as its file wherever it can, because the engine copes with title rows, totals and
    decimal commas that QGIS takes for data.
    """
    path = None if layer is None else file_of(layer)
    if layer is None or path is None or not path.is_file():
        return None
    provider = layer.dataProvider()
    untouched = (
        path.suffix.lower() in (_TABLE_FILES if table else _LAYER_FILES)
        and not (layer.subsetString() or layer.isModified())
        and layer.fields().names() == provider.fields().names()  # no joined or virtual fields
        and (table or layer.crs() == provider.crs())
        and len(QgsProviderRegistry.instance().querySublayers(str(path))) <= 1
    )
    return path if untouched else None


class LayerCopy:
    """The chosen features of a layer, as a temporary CSV table or GeoPackage."""

    def __init__(self, source: QgsProcessingFeatureSource, table: bool) -> None:
        self.label = source.sourceName()
        name = re.sub(r"\W+", "_", self.label)[:50] or "layer"  # the engine's messages show it
        folder = Path(QgsProcessingUtils.generateTempFilename("layer")).parent
        self.path = folder / (name + (".csv" if table else ".gpkg"))
        self._source = source
        self._table = table

    def write(self, feedback: QgsProcessingFeedback) -> None:
        feedback.setProgressText("Copying a layer for the engine")
        (self._write_table if self._table else self._write_layer)(self._features(feedback))

    def remove(self) -> None:
        with contextlib.suppress(OSError):  # QGIS empties its temporary folder when it ends
            self.path.unlink()

    def _features(self, feedback: QgsProcessingFeedback) -> Iterator[QgsFeature]:
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks  # the engine repairs them
        total, count = max(self._source.featureCount(), 1), 0
        for count, feature in enumerate(self._source.getFeatures(QgsFeatureRequest(), unchecked), 1):
            if feedback.isCanceled():
                raise QgsProcessingException("Canceled.")
            feedback.setProgress(100 * count // total)
            yield feature
        if count == 0:
            raise QgsProcessingException(f"{self.label}: there are no features, or none is selected.")

    def _write_table(self, features: Iterator[QgsFeature]) -> None:
        with self.path.open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(self._source.fields().names())
            for feature in features:
                writer.writerow("" if value == NULL else value for value in feature.attributes())

    def _write_layer(self, features: Iterator[QgsFeature]) -> None:
        """Each feature keeps its id, so that a result's source_id joins to the layer."""
        fields = QgsFields()
        for field in self._source.fields():
            _append(fields, QgsField(field))
        has_fid = "fid" in (name.lower() for name in fields.names())
        key = _append(fields, QgsField("ogc_fid" if has_fid else "fid", _WHOLE_NUMBER))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName, options.fileEncoding = "GPKG", "layer", "UTF-8"
        options.layerOptions = [f"FID={key}", f"GEOMETRY_NAME={key}_geometry", "SPATIAL_INDEX=NO"]
        kind = QgsWkbTypes.linearType(self._source.wkbType())
        writer = QgsVectorFileWriter.create(
            str(self.path), fields, kind, self._source.sourceCrs(), QgsCoordinateTransformContext(), options
        )
        try:
            for feature in features:
                copy = QgsFeature(fields)
                copy.setAttributes([*feature.attributes(), feature.id()])
                geometry = feature.geometry()
                geometry.convertToStraightSegment()
                copy.setGeometry(geometry)
                if writer.errorMessage() or not writer.addFeature(copy):
                    raise QgsProcessingException(f"{self.label} could not be copied: {writer.errorMessage()}")
        finally:
            del writer  # closes the file


def _append(fields: QgsFields, field: QgsField) -> str:
    """Add a field under a name that a GeoPackage, which ignores case, can tell from the others."""
    while field.name().lower() in (name.lower() for name in fields.names()):
        field.setName(field.name() + "_")
    fields.append(field)
    return field.name()
