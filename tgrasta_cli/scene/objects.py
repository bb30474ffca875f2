"""From changed pixels to whole objects."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.tuning import P


def objects(changed: Mask, evidence, planes: Floats, background: Floats, min_area: float):
    found, ghosts = np.zeros_like(changed), np.zeros_like(changed)
    if P.open > 1:
        changed = cv2.medianBlur(changed, P.open)
    count, labels = cv2.connectedComponents(changed, ltype=cv2.CV_32S)
    area, strong, here, there, depth = _measure(labels, count, evidence, planes, background, P.hi)
    big = (area >= min_area) & (strong >= P.sf * area) & (strong > 0)
    ghost = big & (here < P.ghost * there) & (there - here > P.gabs * depth)
    verdicts = np.where(ghost, 1, np.where(big, 255, 0)).astype(np.uint8)
    verdicts[0] = 0
    painted = verdicts.take(labels)
    found, ghosts = cv2.compare(painted, 255, cv2.CMP_EQ), cv2.compare(painted, 1, cv2.CMP_EQ)
    found = cv2.morphologyEx(found, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (P.close, P.close)))
    outlines, tree = cv2.findContours(found, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for index, outline in enumerate(outlines):
        parent = tree[0, index, 3]
        if parent >= 0 and cv2.contourArea(outline) < P.hole * cv2.contourArea(outlines[parent]):
            cv2.fillPoly(found, [outline], 255)
    return found, ghosts


@kernel
def _measure(labels, count, evidence, planes, background, high):
    height, width = labels.shape
    sums = np.zeros((5, count), np.float32)
    for y in range(height):
        for x in range(width):
            label = labels[y, x]
            if not label:
                continue
            sums[0, label] += 1
            sums[1, label] += evidence[y, x] > high
            for dy, dx in ((0, 1), (1, 0), (0, -1), (-1, 0)):
                if not (3 <= y < height - 3 and 3 <= x < width - 3) or labels[y + dy, x + dx]:
                    continue
                for plane in range(3):
                    inner, outer = (plane, y - 2 * dy, x - 2 * dx), (plane, y + 2 * dy, x + 2 * dx)
                    sums[2, label] += abs(planes[inner] - planes[outer])
                    sums[3, label] += abs(background[inner] - background[outer])
                    sums[4, label] += abs(planes[inner] - background[inner])
    return sums
